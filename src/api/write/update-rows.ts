import { RowhouseError } from '../../errors.js';
import type { Model } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { and, type Filter, keysIn } from '../filter/filter.js';
import { tupleOf } from '../values.js';
import { checkFields, validate } from './check-drafts.js';
import { checkForeignKeys, handSetKeys } from './check-foreign-keys.js';
import { checkKeyChange, referencesTouched } from './check-side-effects.js';
import { prismaData } from './prisma-data.js';
import { type Returning, selectOf } from './returning.js';
import type { Draft, Reference } from './draft.js';
import { explaining } from './explain-conflicts.js';
import { noSuchRow } from './find-references.js';
import { inputError } from './input-error.js';
import { writeChildren } from './write-children.js';
import { writeParents } from './write-parents.js';
import { selectKeys, type WriteScope } from './write-scope.js';

export type RowKey = Pick<Reference, 'fields' | 'values'>;

export const byKey = ({ fields, values }: RowKey): Filter => keysIn(fields, [tupleOf(fields, values)]);

/** Why a write by key met no row. A row that the caller cannot read is as if it were absent. */
export async function unreached(scope: WriteScope, model: Model, key: RowKey, action: string): Promise<RowhouseError> {
  const readable = scope.restricted
    ? await scope.find(model, [byKey(key)], scope.reach(model, 'read'), selectKeys(model))
    : [];
  if (readable.length > 0) return scope.policy.role.refusal(`${action} this ${model.name}`);
  return new RowhouseError('NOT_FOUND', noSuchRow(model, key.fields, key.values));
}

/** Updates one row and what is nested in it. For an owner's plain update, that is one statement. */
export async function updateRow(
  scope: WriteScope,
  model: Model,
  key: RowKey,
  draft: Draft,
  returning: Returning,
): Promise<Row> {
  const filter = and([byKey(key), scope.reach(model, 'update')]);
  checkFields(scope, model, [draft], 'update');
  await writeParents(scope, model, [draft]);
  await prepare(scope, model, filter, draft);

  const query = { where: scope.where(filter), select: selectOf(model, returning) };
  // With nothing but links to change, the row itself is left as it is, `@updatedAt` included.
  const [row] = hasValues(draft)
    ? await explaining(scope.table(model).updateManyAndReturn({ ...query, data: prismaData(model)(draft) }), () =>
        checkKeys(scope, model, filter, draft),
      )
    : await scope.table(model).findMany(query);
  if (!row) throw await unreached(scope, model, key, 'update');
  scope.expect(model, 'update', [row]);
  await writeChildren(scope, [{ draft, row }], 'update');
  return row;
}

/** A bulk update. It passes over the rows that the caller may not update, and returns how many it met. */
export async function updateRows(scope: WriteScope, model: Model, where: Filter, draft: Draft): Promise<number> {
  checkFields(scope, model, [draft], 'update');
  for (const [relation, { create, path }] of draft.nested) {
    if (relation.holdsKey && create.length === 0) continue;
    throw inputError(path, 'A bulk update can only connect or disconnect a relation whose foreign key it holds.');
  }
  await writeParents(scope, model, [draft]);
  return updateMatching(scope, model, where, draft);
}

/** Sets the values of a draft with nothing nested on the rows that match `where` and the caller's rules. */
export async function updateMatching(scope: WriteScope, model: Model, where: Filter, draft: Draft): Promise<number> {
  const reach = scope.reach(model, 'update');
  const filter = and([where, reach]);
  await prepare(scope, model, filter, draft);

  const table = scope.table(model);
  if (!hasValues(draft)) return table.count({ where: scope.where(filter) });
  const query = { where: scope.where(filter), data: prismaData(model)(draft) };
  const explain = () => checkKeys(scope, model, filter, draft);
  if (reach === true) return (await explaining(table.updateMany(query), explain)).count;
  const rows = await explaining(table.updateManyAndReturn({ ...query, select: selectKeys(model) }), explain);
  scope.expect(model, 'update', rows);
  return rows.length;
}

const hasValues = ({ values }: Draft) => Object.keys(values).length > 0;

async function prepare(scope: WriteScope, model: Model, filter: Filter, draft: Draft): Promise<void> {
  if (referencesTouched(model, draft).length > 0 || (scope.restricted && handSetKeys(model, draft).length > 0)) {
    await checkKeys(scope, model, filter, draft);
  }
  await validate(scope, model, [draft], 'update');
}

async function checkKeys(scope: WriteScope, model: Model, filter: Filter, draft: Draft): Promise<void> {
  const rows = await scope.find(model, [true], filter, selectKeys(model));
  await checkForeignKeys(
    scope,
    model,
    rows.map((before) => ({ draft, before })),
  );
  checkKeyChange(scope, model, rows, draft);
}

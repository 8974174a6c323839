// With `relationMode = "prisma"` the database has no foreign keys, so their actions are taken here. Prisma allows no
// cycle of cascades in such a schema. A refusal rolls the whole mutation back.
import { missingParent, stillReferenced } from '../../database/errors/conflicts.js';
import type { Field, Model, Relation } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { and, isNull, keysIn, related, type Filter } from '../filter/filter.js';
import { linksOf } from '../sql/link-table.js';
import type { WriteResult } from '../sql/table-gateway.js';
import { parentRelations } from './relations.js';
import { distinctTuples, identityOf, keyFields, theseRows } from './row-keys.js';
import type { WriteScope } from './write-scope.js';

/** The relations whose actions the database does not take. */
function emulatedRelations({ emulatesForeignKeys }: WriteScope, model: Model): Relation[] {
  if (!emulatesForeignKeys) return [];
  const all = [...[...model.relations.values()].filter(({ target }) => !target.view), ...model.ignoredRelations];
  return all.filter(({ holdsKey }) => !holdsKey).map((relation) => (relation.link ? linksOf(relation) : relation));
}

/** Matches the rows that now point at `parents`, also once those are gone. An ignored model may have no key to go by. */
async function pointingAt({ tables }: WriteScope, relation: Relation, parents: Filter): Promise<Filter> {
  const fields = relation.target.key?.fields ?? relation.to;
  return keysIn(fields, distinctTuples(fields, await tables.selectRelated(relation, parents, true, fields)));
}

const nulls = ({ to }: Relation) =>
  Object.fromEntries(to.filter(({ required }) => !required).map(({ name }) => [name, null]));

/** Throws if one of `rows` points at nothing, by a key with a field that is `suspect`. Given keys are checked earlier. */
export async function checkParents(
  scope: WriteScope,
  model: Model,
  rows: readonly Row[],
  suspect: (field: Field) => boolean,
) {
  for (const relation of scope.emulatesForeignKeys
    ? parentRelations(model).filter(({ from }) => from.some(suspect))
    : []) {
    const set = relation.from.map((field) => isNull(field, true));
    const dangling = and([theseRows(model, rows), ...set, related(relation, true, true)]);
    if ((await scope.tables.count(model, dangling)) > 0) throw missingParent(relation);
  }
}

/** Deletes the rows that match, with all that follows from it, and returns how many matched. */
export async function deleteWithActions(scope: WriteScope, model: Model, filter: Filter): Promise<number> {
  const restricted: [Relation, Filter][] = [];
  async function remove(of: Model, where: Filter): Promise<number> {
    const reached: [Relation, Filter][] = [];
    for (const relation of emulatedRelations(scope, of))
      reached.push([relation, await pointingAt(scope, relation, where)]);
    const { count } = await scope.tables.delete(of, where);
    for (const [relation, children] of reached.filter(([, found]) => found !== false)) {
      if (relation.onDelete === 'Cascade') await remove(relation.target, children);
      else if (relation.onDelete !== 'SetNull') restricted.push([relation, children]);
      else await updateWithActions(scope, relation.target, children, nulls(relation), []);
    }
    return count;
  }
  const count = await remove(model, filter);
  // A row does not stand in the way if the same delete has taken it.
  for (const [relation, children] of restricted) {
    if ((await scope.tables.count(relation.target, children)) > 0) throw stillReferenced(relation, 'be deleted');
  }
  return count;
}

/** Sets `values` on the rows that match, and carries a changed key to the rows that point at it. */
export async function updateWithActions(
  scope: WriteScope,
  model: Model,
  filter: Filter,
  values: Row,
  fields: readonly Field[],
) {
  const checks: (() => Promise<void>)[] = [];
  async function update(of: Model, where: Filter, given: Row, returned: readonly Field[]): Promise<WriteResult> {
    const isSet = ({ name }: Field) => Object.hasOwn(given, name);
    const relations = emulatedRelations(scope, of).filter(({ from }) => from.some(isSet));
    if (relations.length === 0) return scope.tables.update(of, where, given, returned);
    // Children go first, while the old key still leads to them. That may change what `where` matches.
    const rows = await scope.tables.select(of, where, keyFields(of));
    for (const relation of relations) {
      const { from, to, target, onUpdate } = relation;
      const changed = rows.filter((row) => identityOf(from, row) !== identityOf(from, { ...row, ...given }));
      const children = await pointingAt(scope, relation, theseRows(of, changed));
      if (children === false) continue;
      if (onUpdate !== 'Cascade' && onUpdate !== 'SetNull') throw stillReferenced(relation, 'change its key');
      const copies = from.flatMap((field, i) =>
        isSet(field) ? [[(to[i] as Field).name, given[field.name]] as const] : [],
      );
      const copied = onUpdate === 'Cascade' ? Object.fromEntries(copies) : nulls(relation);
      const moved = await update(target, children, copied, target.key?.fields ?? []);
      // A field that was carried over may also be part of another foreign key.
      checks.push(() => checkParents(scope, target, moved.rows, ({ name }) => Object.hasOwn(copied, name)));
    }
    return scope.tables.update(of, theseRows(of, rows), given, returned);
  }
  const written = await update(model, filter, values, fields);
  for (const check of checks) await check();
  return written;
}

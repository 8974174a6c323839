// Generated updates and deletes run through this file. Normally the database applies `onDelete` and `onUpdate` itself,
// and the functions here come down to one statement. With `relationMode = "prisma"` it has no foreign keys, so their
// actions and checks are carried out here.
//
// The recursion ends because Prisma allows no cycle of cascades in such a schema. A check may come after its write,
// because an error rolls the whole mutation back.
import { missingParent, stillReferenced } from '../../database/errors/conflicts.js';
import type { Field, Model, Relation } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { and, isNull, keysIn, related, type Filter } from '../filter/filter.js';
import { linksOf } from '../sql/link-table.js';
import type { WriteResult } from '../sql/table-gateway.js';
import { parentRelations } from './relations.js';
import { distinctTuples, identityOf, keyFields, theseRows } from './row-keys.js';
import type { WriteScope } from './write-scope.js';

/**
 * The relations that point at `model` and whose actions the database does not take. Unlike `childRelations`, it
 * includes the link tables of many-to-many relations, and the relations whose model or columns are ignored, since
 * nothing else would clean up their rows.
 */
function emulatedRelations({ emulatesForeignKeys }: WriteScope, model: Model): Relation[] {
  if (!emulatesForeignKeys) return [];
  const all = [...[...model.relations.values()].filter(({ target }) => !target.view), ...model.ignoredRelations];
  return all.filter(({ holdsKey }) => !holdsKey).map((relation) => (relation.link ? linksOf(relation) : relation));
}

/**
 * A filter for the rows that now point at `parents`. It names them by their keys, so it still matches them once the
 * parents are gone. An `@ignore`d model may have no key, and its rows are then named by the foreign key.
 */
async function pointingAt({ tables }: WriteScope, relation: Relation, parents: Filter): Promise<Filter> {
  const fields = relation.target.key?.fields ?? relation.to;
  return keysIn(fields, distinctTuples(fields, await tables.selectRelated(relation, parents, true, fields)));
}

/** The values that `SetNull` assigns. */
const nulls = ({ to }: Relation) =>
  Object.fromEntries(to.filter(({ required }) => !required).map(({ name }) => [name, null]));

/**
 * Where foreign keys are emulated, throws if one of `rows`, which have just been written, points at a row that does not
 * exist. Only foreign keys with a `suspect` field are checked, such as one that a default filled in. Those that the
 * caller gave are checked before the write.
 */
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

/** Deletes the rows that match, applies `onDelete` to the rows that point at them, and returns how many matched. */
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
  // `Restrict` is checked last, because a row does not block the delete if a cascade of the same delete has removed it.
  for (const [relation, children] of restricted) {
    if ((await scope.tables.count(relation.target, children)) > 0) throw stillReferenced(relation, 'be deleted');
  }
  return count;
}

/** Sets `values` on the rows that match. If that changes a key, it applies `onUpdate` to the rows that point at it. */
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
    // The children are updated first, while the old key still leads to them. That may change which rows `where`
    // matches, so the rows are read now and updated by their keys afterwards.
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
      // A field that the cascade changed may also be part of another foreign key, which must still point at a row.
      checks.push(() => checkParents(scope, target, moved.rows, ({ name }) => Object.hasOwn(copied, name)));
    }
    return scope.tables.update(of, theseRows(of, rows), given, returned);
  }
  const written = await update(model, filter, values, fields);
  for (const check of checks) await check();
  return written;
}

// With `relationMode = "prisma"` the database has no foreign keys, so their actions are taken here. The named rows are
// written first and their children after, so the filter sees the rows as a read does. A refusal rolls the whole mutation back.
import { RowhouseError } from '../../errors.js';
import type { Field, Model, Relation } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { and, type Filter, isNull, keysIn, related } from '../filter/filter.js';
import { linksOf } from './link-table.js';
import { childrenOf, parentsOf } from './writable.js';
import { distinctTuples, identityOf, keyFields, theseRows, type WriteScope } from './write-scope.js';

/** The relations whose actions the database does not take. */
function dependents({ emulatesKeys }: WriteScope, model: Model): Relation[] {
  if (!emulatesKeys) return [];
  return [...childrenOf(model), ...[...model.relations.values()].filter(({ link }) => link).map(linksOf)];
}

const pointingAt = ({ from, to }: Relation, rows: readonly Row[]) => keysIn(to, distinctTuples(from, rows));

const nulls = ({ to }: Relation) =>
  Object.fromEntries(to.filter(({ required }) => !required).map(({ name }) => [name, null]));

/** Says that a row cannot go, or change its key, while another points at it through `relation`. */
export function stillReferenced({ model, target, to }: Relation, what: string): RowhouseError {
  const fields = target.hidden || to.some(({ hidden }) => hidden) ? [] : to.map(({ name }) => name);
  const field = fields.join(', ');
  const message = `The ${model.name} cannot ${what} while ${field ? `${target.name}.${field}` : 'a row'} points at it.`;
  return new RowhouseError('CONFLICT', message, { extensions: field ? { field, fields } : {} });
}

/** Throws if a new row's default has made a foreign key that points at nothing. Given keys are checked before a write. */
export async function checkDefaultKeys(scope: WriteScope, model: Model, rows: readonly Row[]): Promise<void> {
  for (const relation of scope.emulatesKeys ? parentsOf(model) : []) {
    if (!relation.from.some(({ hasDefault }) => hasDefault)) continue;
    const set = relation.from.map((field) => isNull(field, true));
    if (await scope.tables.count(model, and([theseRows(model, rows), ...set, related(relation, true, true)]))) {
      throw new RowhouseError('CONFLICT', 'A foreign key would refer to a row that does not exist.');
    }
  }
}

/** Deletes the rows that match, with all that follows from it, and returns how many matched. */
export async function deleteWithActions(scope: WriteScope, model: Model, filter: Filter): Promise<number> {
  const restricted: [Relation, Filter][] = [];
  const cascades: [Model, Filter][] = [];
  async function remove(of: Model, where: Filter): Promise<number> {
    const relations = dependents(scope, of);
    const { count, rows } = await scope.tables.delete(of, where, relations.length > 0 ? keyFields(of) : []);
    for (const relation of count > 0 ? relations : []) {
      const children = pointingAt(relation, rows);
      if (relation.onDelete === 'Cascade') cascades.push([relation.target, children]);
      else if (relation.onDelete !== 'SetNull') restricted.push([relation, children]);
      else await updateWithActions(scope, relation.target, children, nulls(relation), []);
    }
    return count;
  }
  const count = await remove(model, filter);
  for (const [target, children] of cascades) await remove(target, children);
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
): Promise<{ count: number; rows: Row[] }> {
  const isSet = ({ name }: Field) => Object.hasOwn(values, name);
  const relations = dependents(scope, model).filter(({ from }) => from.some(isSet));
  const before = relations.length > 0 ? await scope.tables.select(model, filter, keyFields(model)) : [];
  const written = await scope.tables.update(model, filter, values, fields);
  for (const relation of relations) {
    const { from, to, target, onUpdate } = relation;
    const changed = before.filter((row) => identityOf(from, row) !== identityOf(from, { ...row, ...values }));
    const children = pointingAt(relation, changed);
    if (children === false || (await scope.tables.count(target, children)) === 0) continue;
    const copied = to.flatMap((field, i) =>
      isSet(from[i] as Field) ? [[field.name, values[(from[i] as Field).name]] as const] : [],
    );
    if (onUpdate !== 'Cascade' && onUpdate !== 'SetNull') throw stillReferenced(relation, 'change its key');
    await updateWithActions(
      scope,
      target,
      children,
      onUpdate === 'Cascade' ? Object.fromEntries(copied) : nulls(relation),
      [],
    );
  }
  return written;
}

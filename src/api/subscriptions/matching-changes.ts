import type { RowChange, Session } from '../../database/session.js';
import { tupleOf } from '../../database/sql/values.js';
import type { Field, Model } from '../../project/model.js';
import type { Filter } from '../filter/filter.js';
import { TableGateway } from '../sql/table-gateway.js';
import { keyOf } from '../write/row-keys.js';
import { matchRow, type RelatedCondition, type Verdict } from './match-row.js';

/**
 * A filter's conditions on relations whose foreign key is in the row itself, leaving out those nested in another
 * relation.
 */
function parentConditions(filter: Filter): RelatedCondition[] {
  if (typeof filter === 'boolean') return [];
  if ('filters' in filter) return filter.filters.flatMap(parentConditions);
  return filter.kind === 'related' && filter.relation.holdsKey ? [filter] : [];
}

const valuesOf = (fields: readonly Field[], changes: RowChange[]) => changes.map(({ row }) => tupleOf(fields, row));

/**
 * Picks the changes that a subscriber is to see: those whose rows match `filter`, which holds both its `where` and its
 * read rule.
 *
 * Each row is first tested in memory, as its change left it, so that a later change to the row cannot hide this one.
 * Conditions on a parent row are looked up by the foreign key in the change. If that still does not decide it, the
 * database tests the row as it is now. A deleted row cannot be tested that way, and then counts as not matching.
 */
export async function matchingChanges(
  session: Session,
  model: Model,
  changes: readonly RowChange[],
  filter: Filter,
): Promise<RowChange[]> {
  const tables = new TableGateway(session);
  /** For each condition, the changes whose parent row is known to meet it. */
  const parents = new Map<RelatedCondition, Set<RowChange>>();
  const verdictOn = (change: RowChange): Verdict =>
    matchRow(filter, change.row, (condition) => {
      const { from, holdsKey } = condition.relation;
      if (!holdsKey || from.some(({ name }) => change.row[name] === undefined)) return undefined;
      if (tupleOf(from, change.row).includes(null)) return false;
      // A parent that was not found may have been deleted since the change. That must not satisfy a filter such as "has
      // no such parent", so the verdict stays undecided rather than false.
      return parents.get(condition)?.has(change) ? true : undefined;
    });

  for (const condition of parentConditions(filter)) {
    const { target, from, to } = condition.relation;
    const undecided = changes.filter((change) => verdictOn(change) === undefined);
    const found = await tables.lookUp(target, to, valuesOf(from, undecided), condition.filter, []);
    parents.set(condition, new Set(undecided.filter((_, i) => found[i]?.length)));
  }

  // During a deploy, a row from another process may lack fields that this one has.
  const fields = [...model.fields.values()];
  const isUndecided = (change: RowChange) =>
    fields.some(({ name }) => change.row[name] === undefined) || verdictOn(change) === undefined;
  const undecided = changes.filter((change) => change.kind !== 'DELETED' && isUndecided(change));
  const found = await tables.lookUp(model, keyOf(model), valuesOf(keyOf(model), undecided), filter, fields);
  const current = new Map(undecided.map((change, i) => [change, found[i]?.[0]]));
  return changes.flatMap((change) => {
    if (!current.has(change)) return verdictOn(change) ? [change] : [];
    // The database matched the row as it is now, so that is the version which the subscriber may see.
    const row = current.get(change);
    return row ? [{ ...change, row }] : [];
  });
}

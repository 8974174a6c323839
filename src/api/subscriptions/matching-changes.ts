import type { RowChange, Session } from '../../database/session.js';
import { tupleOf } from '../../database/sql/values.js';
import type { Field, Model } from '../../project/model.js';
import type { Filter } from '../filter/filter.js';
import { TableGateway } from '../sql/table-gateway.js';
import { keyOf } from '../write/row-keys.js';
import { matchRow, type RelatedCondition, type Verdict } from './match-row.js';

/** The conditions on relations that stand directly in a filter, and whose foreign key the row itself holds. */
function parentConditions(filter: Filter): RelatedCondition[] {
  if (typeof filter === 'boolean') return [];
  if ('filters' in filter) return filter.filters.flatMap(parentConditions);
  return filter.kind === 'related' && filter.relation.holdsKey ? [filter] : [];
}

const valuesOf = (fields: readonly Field[], changes: RowChange[]) => changes.map(({ row }) => tupleOf(fields, row));

/**
 * The changes whose rows match a filter. A row is judged as its change left it, so that a later change cannot hide it.
 * What that leaves open is asked of the database, which has no deleted rows: those then count as not matching.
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
      // A parent that is not found may have been deleted since, which must not satisfy "has no such parent".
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
    // It is the row as it is now that matched, so that is the one to show.
    const row = current.get(change);
    return row ? [{ ...change, row }] : [];
  });
}

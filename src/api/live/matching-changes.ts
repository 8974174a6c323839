import type { RowChange, Session } from '../../database/session.js';
import type { Field, Model } from '../../project/model.js';
import { delegateOf, type Row } from '../../project/untyped-client.js';
import { and, type Filter, keysIn } from '../filter/filter.js';
import { toPrismaWhere } from '../filter/prisma-where.js';
import { tupleOf } from '../values.js';
import { distinctTuples, identityOf, keyOf } from '../write/write-scope.js';
import { judgeRow, type Related, type Verdict } from './judge-row.js';

/** The conditions on relations that stand directly in a filter, and whose foreign key the row itself holds. */
function parentConditions(filter: Filter): Related[] {
  if (typeof filter === 'boolean') return [];
  if ('filters' in filter) return filter.filters.flatMap(parentConditions);
  return filter.kind === 'related' && filter.relation.holdsKey ? [filter] : [];
}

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
  /** The rows of `of` that have the `values` of one of `rows` in `fields`, and match `where`. */
  async function find(of: Model, fields: readonly Field[], values: readonly Field[], rows: Row[], where: Filter) {
    const tuples = distinctTuples(values, rows).filter((tuple) => !tuple.includes(null));
    if (tuples.length === 0) return [];
    return delegateOf(session.db, of).findMany({
      where: toPrismaWhere(and([keysIn(fields, tuples), where]), session),
      ...(of !== model && { select: Object.fromEntries(fields.map(({ name }) => [name, true])) }),
    });
  }

  const parents = new Map<Related, Set<string>>();
  const judge = ({ row }: RowChange): Verdict =>
    judgeRow(filter, row, (condition) => {
      const { from, holdsKey } = condition.relation;
      if (!holdsKey || from.some(({ name }) => row[name] === undefined)) return undefined;
      if (tupleOf(from, row).includes(null)) return false;
      // A parent that is not found may have been deleted since, which must not satisfy "has no such parent".
      return parents.get(condition)?.has(identityOf(from, row)) ? true : undefined;
    });

  for (const condition of parentConditions(filter)) {
    const { target, from, to } = condition.relation;
    const open = changes.filter((change) => judge(change) === undefined).map(({ row }) => row);
    const found = await find(target, to, from, open, condition.filter);
    parents.set(condition, new Set(found.map((row) => identityOf(to, row))));
  }

  const key = keyOf(model);
  // During a deploy, a row from another process may lack fields that this one has.
  const names = [...model.fields.keys()];
  const isOpen = (change: RowChange) =>
    change.kind !== 'DELETED' && (names.some((name) => change.row[name] === undefined) || judge(change) === undefined);
  const open = changes.filter(isOpen).map(({ row }) => row);
  const current = new Map((await find(model, key, key, open, filter)).map((row) => [identityOf(key, row), row]));
  return changes.flatMap((change) => {
    if (!isOpen(change)) return judge(change) ? [change] : [];
    // It is the row as it is now that matched, so that is the one to show.
    const row = current.get(identityOf(key, change.row));
    return row ? [{ ...change, row }] : [];
  });
}

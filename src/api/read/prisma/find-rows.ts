import type { Session } from '../../../database/session.js';
import type { Field, Model } from '../../../project/model.js';
import { delegateOf, type Row } from '../../../project/untyped-client.js';
import { and, keysIn, related, type Filter, type SortTerm } from '../../filter/filter.js';
import { toPrismaWhere } from '../../filter/prisma-where.js';
import { tupleOf } from '../../values.js';
import type { Parents } from '../plan.js';

/** Keeps a statement's parameters well under either engine's limit. */
const VALUES_PER_STATEMENT = 5000;

export interface Search {
  readonly filter: Filter;
  readonly order: readonly SortTerm[];
  readonly select: Row;
  readonly window?: { readonly skip: number; readonly take: number };
}

export const selecting = (fields: readonly Field[]): Row => Object.fromEntries(fields.map(({ name }) => [name, true]));

/** Splits tuples into as few groups as a statement's parameters allow. */
export function inBatches<Tuple extends readonly unknown[]>(tuples: readonly Tuple[]): Tuple[][] {
  const size = Math.floor(VALUES_PER_STATEMENT / (tuples[0]?.length ?? 1));
  return Array.from({ length: Math.ceil(tuples.length / size) }, (_, i) => tuples.slice(i * size, (i + 1) * size));
}

function orderByOf({ path, by, descending, nullsFirst }: SortTerm): Row {
  const sort = descending ? 'desc' : 'asc';
  const leaf =
    'relation' in by
      ? { [by.relation.name]: { _count: sort } }
      : { [by.name]: by.required ? sort : { sort, nulls: nullsFirst ? 'first' : 'last' } };
  return path.reduceRight<Row>((inner, { relation }) => ({ [relation.name]: inner }), leaf);
}

/** The rows that a search finds under each parent; with no parents, one list of them all. */
export async function findRows(session: Session, model: Model, search: Search, parents?: Parents): Promise<Row[][]> {
  const { filter, order, select, window } = search;
  const find = (where: Filter, args: Row) =>
    delegateOf(session.db, model).findMany({
      where: toPrismaWhere(where, session),
      orderBy: order.map(orderByOf),
      ...args,
    });
  if (!parents) return [await find(filter, { select, ...window })];

  const { from, to, link, opposite } = parents.relation;
  const tuples = new Map(
    parents.tuples.filter((tuple) => !tuple.includes(null)).map((tuple) => [JSON.stringify(tuple), tuple]),
  );
  const groups = new Map([...tuples.keys()].map((id) => [id, [] as Row[]]));
  // Prisma can page only one parent's rows in SQL.
  const paged = tuples.size === 1 ? window : undefined;
  for (const batch of inBatches([...tuples.values()])) {
    if (link && opposite) {
      const owners = keysIn(from, batch);
      const linked = { [opposite.name]: { where: toPrismaWhere(owners, session), select: selecting(from) } };
      for (const row of await find(and([filter, related(opposite, owners)]), {
        select: { ...select, ...linked },
        ...paged,
      })) {
        for (const owner of row[opposite.name] as Row[]) groups.get(JSON.stringify(tupleOf(from, owner)))?.push(row);
      }
    } else {
      for (const row of await find(and([filter, keysIn(to, batch)]), {
        select: { ...select, ...selecting(to) },
        ...paged,
      })) {
        groups.get(JSON.stringify(tupleOf(to, row)))?.push(row);
      }
    }
  }
  return parents.tuples.map((tuple) => {
    const rows = groups.get(JSON.stringify(tuple)) ?? [];
    return window && !paged ? rows.slice(window.skip, window.skip + window.take) : rows;
  });
}

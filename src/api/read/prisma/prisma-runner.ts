import { Decimal } from '@prisma/client-runtime-utils';
import type { Wire } from '../../../database/dialect/dialect.js';
import type { Session } from '../../../database/session.js';
import type { Field } from '../../../project/model.js';
import { delegateOf, type Row } from '../../../project/untyped-client.js';
import { and, isNull, type Filter, type SortTerm } from '../../filter/filter.js';
import { toPrismaWhere } from '../../filter/prisma-where.js';
import { tupleOf, wireValue } from '../../values.js';
import { criteriaOf, pagingOrder, rowLimit } from '../plan.js';
import type { Aggregate, PageResult, Parents, Read, ReadPlan, ReadResult, RowResult } from '../plan.js';
import { findRows, selecting, type Search } from './find-rows.js';

const ExactDecimal = Decimal.clone({ precision: 1000 });

/** Adds what a sort term's value is read from to a Prisma `select`. */
function selectSortValue(select: Row, { path, by }: SortTerm): void {
  const within = (outer: Row, name: string) => ((outer[name] ??= { select: {} }) as { select: Row }).select;
  const inner = path.reduce((outer, { relation }) => within(outer, relation.name), select);
  if ('relation' in by) within(inner, '_count')[by.relation.name] = true;
  else inner[by.name] = true;
}

function sortValue(row: Row, { path, by }: SortTerm): Wire {
  const end = path.reduce<Row | null>((outer, { relation }) => (outer?.[relation.name] ?? null) as Row | null, row);
  if (!end) return null;
  return 'relation' in by ? ((end._count as Row)[by.relation.name] as number) : wireValue(by, end[by.name]);
}

/** `values` are sorted, and none is null. */
function aggregate({ operation, field }: Aggregate, values: Wire[]): Wire {
  if (operation === 'count') return values.length;
  if (operation !== 'sum' || values.length === 0) return values.at(operation === 'min' ? 0 : -1) ?? null;
  if (field.type === 'Float') return (values as number[]).reduce((sum, value) => sum + value);
  return (values as string[]).reduce((sum, value) => sum.plus(value), new ExactDecimal(0)).toFixed();
}

/** Runs a plan with Prisma, a level at a time. Returns one result for each parent, or just one. */
export function runWithPrisma(plan: ReadPlan, session: Session, parents?: Parents): Promise<ReadResult[]> {
  async function rowResults(read: Read, groups: Row[][]): Promise<RowResult[][]> {
    const rows = [...new Set(groups.flat())];
    const results = new Map(rows.map((row) => [row, tupleOf(read.fields, row)]));
    for (const { relation, read: child } of rows.length > 0 ? read.relations : []) {
      const children = await run(child, { relation, tuples: rows.map((row) => tupleOf(relation.from, row)) });
      rows.forEach((row, i) => results.get(row)?.push(children[i] as Wire));
    }
    const { order } = criteriaOf(plan, read);
    if (read.cursors) for (const [row, result] of results) result.push(order.map((term) => sortValue(row, term)));
    return groups.map((group) => group.map((row) => results.get(row) as RowResult));
  }

  /** Makes a search of the rows that the read's filter and `distinct` leave. */
  async function searcher(read: Read, under: Parents | undefined) {
    const { filter, distinct, order } = criteriaOf(plan, read);
    const key = read.model.key?.fields ?? [...read.model.fields.values()];
    const idOf = (fields: readonly Field[], row: Row) => JSON.stringify(tupleOf(fields, row));
    const find = (extra: Filter, search: Omit<Search, 'filter'>) => {
      const select = { ...selecting(key), ...search.select };
      return findRows(session, read.model, { ...search, select, filter: and([filter, extra]) }, under);
    };
    if (distinct.length === 0) return find;
    const kept = (await find(true, { order, select: selecting(distinct) })).map(
      (rows) => new Set(new Map(rows.toReversed().map((row) => [idOf(distinct, row), idOf(key, row)])).values()),
    );
    return async (extra: Filter, { window, ...search }: Omit<Search, 'filter'>) =>
      (await find(extra, search)).map((all, i) => {
        const rows = all.filter((row) => kept[i]?.has(idOf(key, row)));
        return window ? rows.slice(window.skip, window.skip + window.take) : rows;
      });
  }

  async function run(read: Read, under: Parents | undefined): Promise<ReadResult[]> {
    const criteria = criteriaOf(plan, read);
    const find = await searcher(read, under);
    const select = selecting([...read.fields, ...read.relations.flatMap(({ relation }) => relation.from)]);
    if (read.cursors) for (const term of criteria.order) selectSortValue(select, term);
    const window = { skip: criteria.offset, take: rowLimit(read, criteria) };
    const rows = read.rows
      ? await rowResults(read, await find(criteria.range, { order: pagingOrder(criteria), select, window }))
      : [];
    if (!read.many) return rows.map(([row]) => row ?? null);

    const any = { order: [], select: {} };
    const count = async () =>
      under || criteria.distinct.length > 0
        ? (await find(true, any)).map(({ length }) => length)
        : [await delegateOf(session.db, read.model).count({ where: toPrismaWhere(criteria.filter, session) })];
    const counts = read.count ? await count() : [];
    const looksBehind = read.neighbours && criteria.behind !== false;
    const behind = looksBehind ? await find(criteria.behind, { ...any, window: { skip: 0, take: 1 } }) : [];
    const values = new Map<Field, Wire[][]>();
    for (const by of new Set(read.aggregates.map(({ field }) => field))) {
      const order = [{ path: [], by, descending: false, nullsFirst: false, nullable: false }];
      const groups = await find(isNull(by, true), { order, select: selecting([by]) });
      values.set(
        by,
        groups.map((group) => group.map((row) => wireValue(by, row[by.name]))),
      );
    }
    return (under?.tuples ?? [[]]).map((_, i): PageResult => {
      const aggregates = read.aggregates.map((each) => aggregate(each, values.get(each.field)?.[i] ?? []));
      return [rows[i] ?? [], counts[i] ?? 0, Boolean(behind[i]?.length), aggregates];
    });
  }

  return run(plan.read, parents);
}

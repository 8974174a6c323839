import type { Dialect } from '../../database/sql/dialect.js';
import { longArray } from '../../database/sql/row-json.js';
import type { Relation } from '../../project/model.js';
import type { Filter } from '../filter/filter.js';
import {
  criteriaOf,
  pagingOrder,
  rowLimit,
  type Aggregate,
  type Criteria,
  type ParentRows,
  type Read,
  type ReadPlan,
} from '../read/read-plan.js';
import { ConditionWriter, qualifiedColumn } from './condition-writer.js';
import type { Parameter, ParameterSources } from './parameters.js';

export interface CompiledRead {
  readonly sql: string;
  readonly parameters: readonly Parameter[];
}

/** The row whose relation is being read: either its table alias, or the SQL for its values of `relation.from`. */
interface Parent {
  readonly relation: Relation;
  readonly row: string | readonly string[];
}

/**
 * The columns that a page's subquery must select: those that are shown, that lead to relations, or that are sorted by.
 */
function columnsOf(read: Read, { order }: Criteria, alias: string): string {
  const sorted = order.flatMap(
    ({ path: [step], by }) => step?.relation.from ?? ('relation' in by ? by.relation.from : [by]),
  );
  const fields = new Set([...read.fields, ...read.relations.flatMap(({ relation }) => relation.from), ...sorted]);
  return [...fields].map((field) => qualifiedColumn(alias, field)).join(', ') || '1';
}

/**
 * Compiles a read plan into one SELECT that returns the whole result as a single JSON text, in the layout of
 * `ReadResult`. Each relation is a correlated subquery. With `parents`, the JSON is an array with one result for each.
 * `StatementCache` calls this only for a plan whose SQL it does not have yet.
 */
export function compileRead(
  plan: ReadPlan,
  parents: ParentRows | undefined,
  sources: ParameterSources,
  dialect: Dialect,
): CompiledRead {
  const writer = new ConditionWriter(dialect, sources);

  const array = (items: string[]) => longArray(dialect, items);

  /** `FROM … WHERE …` for the rows of a read that also match `extra`. */
  function fromWhere(read: Read, parent: Parent | undefined, alias: string, extra: Filter = true): string {
    const { filter, distinct, order } = criteriaOf(plan, read);
    const where = (conditions: string[], ...filters: Filter[]) => {
      const written = filters.filter((part) => part !== true).map((part) => writer.filter(read.model, part, alias));
      return conditions.length + written.length > 0 ? ` WHERE ${[...conditions, ...written].join(' AND ')}` : '';
    };
    const from = `FROM ${dialect.table(read.model)} ${alias}`;
    const join = parent ? [writer.join(parent.relation, parent.row, alias)] : [];
    if (distinct.length === 0) return from + where(join, filter, extra);
    const groups = distinct.map((by) => writer.sortValue({ path: [], by }, alias)).join(', ');
    const rank = `row_number() OVER (PARTITION BY ${groups}${writer.orderBy(order, alias)}) AS _rowhouse_rank`;
    const ranked = `SELECT ${alias}.*, ${rank} ${from}${where(join, filter)}`;
    return `FROM (${ranked}) ${alias}${where([`${alias}._rowhouse_rank = 1`], extra)}`;
  }

  function row(read: Read, alias: string): string {
    const items = read.fields.map((field) => dialect.json(field, qualifiedColumn(alias, field)));
    for (const { relation, read: child } of read.relations) items.push(result(child, { relation, row: alias }));
    if (read.cursors) {
      const values = criteriaOf(plan, read).order.map((term) => {
        const value = writer.sortValue(term, alias, 'stored');
        return 'relation' in term.by ? dialect.number(value) : dialect.json(term.by, value);
      });
      items.push(array(values));
    }
    return array(items);
  }

  function aggregate({ operation, field }: Aggregate, alias: string): string {
    const column = qualifiedColumn(alias, field);
    if (operation === 'sum') return dialect.sum(field, column);
    if (operation === 'count') return dialect.number(`count(${column})`);
    return dialect.json(field, dialect.extreme(operation, field, column));
  }

  function result(read: Read, parent: Parent | undefined): string {
    const alias = writer.alias();
    const rows = (extra?: Filter) => fromWhere(read, parent, alias, extra);
    if (!read.many) return dialect.first(row(read, alias), `${rows()} LIMIT 1`);

    const criteria = criteriaOf(plan, read);
    const page = () => {
      const order = writer.orderBy(pagingOrder(criteria), alias);
      const offset = criteria.offset > 0 ? ` OFFSET ${writer.parameter(criteria)}` : '';
      // The page size is written into the SQL, because PostgreSQL plans a statement again on every run if its LIMIT is
      // a parameter.
      const window = `${order} LIMIT ${rowLimit(read, criteria)}${offset}`;
      // The rows are chosen first, so that no JSON is built for those that sorting or the offset discards.
      const chosen = `FROM (SELECT ${columnsOf(read, criteria, alias)} ${rows(criteria.range)}${window}) ${alias}`;
      return dialect.all(row(read, alias), chosen + order);
    };
    const looksBehind = read.neighbours && criteria.behind !== false;
    // Asks whether any row lies behind the cursor. An EXISTS could scan the table from the wrong end, but with the
    // page's ORDER BY an index finds such a row at once.
    const behind = () =>
      `(SELECT 1 ${rows(criteria.behind)}${writer.orderBy(pagingOrder(criteria), alias)} LIMIT 1) IS NOT NULL`;
    return dialect.array([
      read.rows ? page() : dialect.array([]),
      dialect.number(read.count ? `(SELECT count(*) ${rows()})` : '0'),
      dialect.number(looksBehind ? behind() : '0'),
      read.aggregates.length > 0
        ? dialect.first(array(read.aggregates.map((each) => aggregate(each, alias))), rows())
        : dialect.number('0'),
    ]);
  }

  function forEachParent(parentRows: ParentRows): string {
    const { relation } = parentRows;
    const { from, columns, position } = writer.tuples(parentRows, relation.model);
    return dialect.all(result(plan.read, { relation, row: columns }), `FROM ${from} ORDER BY ${position}`);
  }

  const item = parents ? forEachParent(parents) : result(plan.read, undefined);
  return { sql: `SELECT ${dialect.jsonText(item)}`, parameters: writer.parameters };
}

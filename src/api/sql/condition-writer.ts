import type { SqlValue } from '../../database/session.js';
import { quote, type ColumnUse, type Dialect, type TupleSource } from '../../database/sql/dialect.js';
import type { Field, Model, Relation } from '../../project/model.js';
import { hasCondition, isLongList, type Filter, type RelationStep, type SortTerm } from '../filter/filter.js';
import type { ParentRows } from '../read/read-plan.js';
import { throughLinks } from './link-table.js';
import { ParameterSources, type Parameter, type ParameterSource, type TupleSet } from './parameters.js';

/** A column with its table's alias, such as `t0."name"`. */
export const qualifiedColumn = (alias: string, field: Field) => `${alias}.${quote(field.column)}`;

const LIST_OPERATORS = { hasEvery: '@>', hasSome: '&&' };

/**
 * Joins conditions with AND or OR, as a balanced tree if there are many. SQLite refuses an expression that is more than
 * 1,000 levels deep, and counts each item of a flat list as a level.
 */
function joinBalanced(parts: readonly string[], word: string): string {
  if (parts.length <= 20) return `(${parts.join(` ${word} `)})`;
  const half = parts.length >> 1;
  return `(${joinBalanced(parts.slice(0, half), word)} ${word} ${joinBalanced(parts.slice(half), word)})`;
}

/**
 * Turns filter trees and sort terms into SQL. It is the only code that does, so a filter picks the same rows in a read,
 * a write and a rule check. One writer serves one statement, and numbers that statement's aliases and parameters.
 */
export class ConditionWriter {
  readonly parameters: Parameter[] = [];
  readonly #dialect: Dialect;
  readonly #sources: ParameterSources;
  readonly #numbers = new Map<string, number>();
  #aliases = 0;

  constructor(dialect: Dialect, sources = new ParameterSources()) {
    this.#dialect = dialect;
    this.#sources = sources;
  }

  /** A table alias that the statement has not used yet. */
  alias(): string {
    return `t${this.#aliases++}`;
  }

  /** The placeholder, such as `$1`, for a value of `source`. Asking for the same value again gives the same one. */
  parameter(source: ParameterSource, column = 0): string {
    const parameter = [this.#sources.indexOf(source), column] as const;
    const number = this.#numbers.get(parameter.join()) ?? this.parameters.push(parameter);
    this.#numbers.set(parameter.join(), number);
    return `$${number}`;
  }

  /** The values of the parameters written so far. */
  values(): SqlValue[] {
    return this.parameters.map((parameter) => this.#sources.valueOf(parameter, this.#dialect));
  }

  column(field: Field, alias: string, use: ColumnUse): string {
    return this.#dialect.column(field, qualifiedColumn(alias, field), use);
  }

  /** A table made from the tuples of `source`, to join or select from. Its columns are typed like those of `model`. */
  tuples(source: TupleSet | ParentRows, model: Model): TupleSource {
    const { fields, use = 'stored' } = 'relation' in source ? { fields: source.relation.from } : source;
    const lists = fields.map((_, i) => this.parameter(source, i));
    return this.#dialect.tuples(this.alias(), this.#dialect.table(model), fields, use, lists);
  }

  /**
   * The SQL that ties the related row `alias` to `parent`, which is a row's alias or the SQL for its values of `from`.
   */
  join({ from, to, link, holdsKey }: Relation, parent: string | readonly string[], alias: string): string {
    const own = typeof parent === 'string' ? from.map((field) => this.column(field, parent, 'stored')) : parent;
    if (link) {
      const links = this.alias();
      const linked = `SELECT ${links}."${link.to}" FROM ${this.#dialect.table(link)} ${links} WHERE ${links}."${link.from}" = ${own[0] ?? ''}`;
      return `${qualifiedColumn(alias, to[0] as Field)} IN (${linked})`;
    }
    // The referenced column goes on the left. SQLite compares by the collation of the left column, and a foreign key
    // uses that of the column which it points at.
    const sides = to.map((field, i) => [this.column(field, alias, 'stored'), own[i]]);
    return sides.map((pair) => (holdsKey ? pair : pair.reverse()).join(' = ')).join(' AND ');
  }

  /** A subquery over the rows that a step reaches from the row `outer`. */
  #subquery({ relation, filter }: RelationStep, outer: string, select: (alias: string) => string): string {
    const alias = this.alias();
    const join = this.join(relation, outer, alias);
    const where = filter === true ? join : `${join} AND ${this.filter(relation.target, filter, alias)}`;
    return `(SELECT ${select(alias)} FROM ${this.#dialect.table(relation.target)} ${alias} WHERE ${where})`;
  }

  /** The SQL for whether a step reaches any row from the row `outer`. */
  #exists({ relation, filter }: RelationStep, outer: string, negated: boolean): string {
    const step = relation.link ? throughLinks(relation, filter) : { relation, filter };
    const { from, to, target, holdsKey } = step.relation;
    if (holdsKey || !this.#dialect.rerunsSubqueries || !hasCondition(filter, isLongList)) {
      return `${negated ? 'NOT ' : ''}EXISTS ${this.#subquery(step, outer, () => '1')}`;
    }
    // This engine would run a correlated subquery, and go through its long list, again for each outer row. An IN whose
    // subquery does not mention the outer row runs only once.
    const alias = this.alias();
    const columns = (fields: readonly Field[], of: string) =>
      fields.map((field) => qualifiedColumn(of, field)).join(', ');
    const rows = `SELECT ${columns(to, alias)} FROM ${this.#dialect.table(target)} ${alias} WHERE ${this.filter(target, step.filter, alias)}`;
    return `((${columns(from, outer)}) IN (${rows}))${negated ? ' IS NOT TRUE' : ''}`;
  }

  /** The SQL for the value by which a term sorts the row `alias`. */
  sortValue({ path, by }: Pick<SortTerm, 'path' | 'by'>, alias: string, use: ColumnUse = 'sorted'): string {
    const [step, ...rest] = path;
    if (step) return this.#subquery(step, alias, (inner) => this.sortValue({ path: rest, by }, inner, use));
    return 'relation' in by ? this.#subquery(by, alias, () => 'count(*)') : this.column(by, alias, use);
  }

  orderBy(order: readonly SortTerm[], alias: string): string {
    const terms = order.map((term) => {
      const nulls = term.nullable ? ` NULLS ${term.nullsFirst ? 'FIRST' : 'LAST'}` : '';
      return `${this.sortValue(term, alias)}${term.descending ? ' DESC' : ''}${nulls}`;
    });
    return terms.length > 0 ? ` ORDER BY ${terms.join(', ')}` : '';
  }

  /** The SQL condition under which the row `alias` of `model` matches `filter`. */
  filter(model: Model, filter: Filter, alias: string): string {
    if (typeof filter === 'boolean') return filter ? 'TRUE' : 'FALSE';
    const not = 'negated' in filter && filter.negated ? 'NOT ' : '';
    switch (filter.kind) {
      case 'and':
      case 'or':
        return joinBalanced(
          filter.filters.map((part) => this.filter(model, part, alias)),
          filter.kind.toUpperCase(),
        );
      case 'null':
        return `${qualifiedColumn(alias, filter.field)} IS ${not}NULL`;
      case 'compare':
        return `${this.column(filter.field, alias, 'compared')} ${filter.operator} ${this.parameter(filter)}`;
      case 'in':
        return this.#dialect.isIn(
          filter.field,
          this.column(filter.field, alias, 'compared'),
          this.parameter(filter),
          filter,
        );
      case 'text':
        return `${not}(${this.#dialect.matches(filter.field, qualifiedColumn(alias, filter.field), this.parameter(filter), filter.insensitive)})`;
      case 'json':
        return this.#dialect.jsonTest(qualifiedColumn(alias, filter.field), filter, (i) => this.parameter(filter, i));
      case 'list': {
        // This is PostgreSQL's syntax, as no other engine has list fields. The column is tested without `coalesce`
        // where possible, so that its index can be used.
        const [column, list] = [this.column(filter.field, alias, 'compared'), this.parameter(filter)];
        if (filter.operator === 'equals') return `${not}(coalesce(${column}, '{}') = ${list})`;
        return `(${column} ${LIST_OPERATORS[filter.operator]} ${list})${not && ' IS NOT TRUE'}`;
      }
      case 'related':
        return this.#exists(filter, alias, filter.negated);
      case 'keys': {
        const own = filter.fields.map((field) => this.column(field, alias, 'stored')).join(', ');
        const [field, second] = filter.fields as [Field, Field?];
        if (!second)
          return this.#dialect.isIn(field, own, this.parameter(filter), { negated: false, insensitive: false });
        const { from, columns } = this.tuples(filter, model);
        return `(${own}) IN (SELECT ${columns.join(', ')} FROM ${from})`;
      }
      case 'position': {
        const value = this.sortValue(filter.term, alias);
        if (filter.value === null) return `${value} IS ${filter.operator === '=' ? '' : 'NOT '}NULL`;
        return `${value} ${filter.operator} ${this.parameter(filter)}`;
      }
    }
  }
}

import { quote, type Dialect, type TupleSource } from '../../../database/dialect/dialect.js';
import type { Field, Model, Relation } from '../../../project/model.js';
import type { Filter, SortTerm, Step } from '../../filter/filter.js';
import type { Holder, Outline, Parameter } from './outline.js';

export const columnOf = (alias: string, field: Field) => `${alias}.${quote(field.column)}`;

/** SQLite refuses an expression more than 1,000 deep, and reads a flat list as that deep. */
function joinBalanced(parts: readonly string[], word: string): string {
  if (parts.length <= 20) return `(${parts.join(` ${word} `)})`;
  const half = parts.length >> 1;
  return `(${joinBalanced(parts.slice(0, half), word)} ${word} ${joinBalanced(parts.slice(half), word)})`;
}

/** Writes the filters and sort terms of one statement, and numbers its aliases and parameters. */
export class ConditionWriter {
  readonly parameters: Parameter[] = [];
  readonly #dialect: Dialect;
  readonly #outline: Outline;
  readonly #numbers = new Map<string, number>();
  #aliases = 0;

  constructor(dialect: Dialect, outline: Outline) {
    this.#dialect = dialect;
    this.#outline = outline;
  }

  alias(): string {
    return `t${this.#aliases++}`;
  }

  parameter(holder: Holder, column = 0): string {
    const parameter = [this.#outline.indexOf(holder), column] as const;
    const number = this.#numbers.get(parameter.join()) ?? this.parameters.push(parameter);
    this.#numbers.set(parameter.join(), number);
    return `$${number}`;
  }

  tuples(holder: Holder, model: Model, fields: readonly Field[]): TupleSource {
    const columns = fields.map((field) => ({ table: this.#dialect.table(model), field }));
    return this.#dialect.tuples(
      this.alias(),
      columns,
      fields.map((_, i) => this.parameter(holder, i)),
    );
  }

  /** The condition that ties the target's row `alias` to a parent whose `relation.from` values are `parent`. */
  join({ to, link }: Relation, parent: readonly string[], alias: string): string {
    if (!link) return to.map((field, i) => `${columnOf(alias, field)} = ${parent[i] ?? ''}`).join(' AND ');
    const links = this.alias();
    const linked = `SELECT ${links}."${link.to}" FROM ${this.#dialect.table(link)} ${links} WHERE ${links}."${link.from}" = ${parent[0] ?? ''}`;
    return `${columnOf(alias, to[0] as Field)} IN (${linked})`;
  }

  /** A subquery over the rows that a step reaches from the row `outer`. */
  #reach({ relation, filter }: Step, outer: string, select: (alias: string) => string): string {
    const alias = this.alias();
    const join = this.join(
      relation,
      relation.from.map((field) => columnOf(outer, field)),
      alias,
    );
    const where = filter === true ? join : `${join} AND ${this.filter(relation.target, filter, alias)}`;
    return `(SELECT ${select(alias)} FROM ${this.#dialect.table(relation.target)} ${alias} WHERE ${where})`;
  }

  sortValue({ path, by }: Pick<SortTerm, 'path' | 'by'>, alias: string): string {
    const [step, ...rest] = path;
    if (step) return this.#reach(step, alias, (inner) => this.sortValue({ path: rest, by }, inner));
    return 'relation' in by ? this.#reach(by, alias, () => 'count(*)') : this.#comparable(by, alias);
  }

  orderBy(order: readonly SortTerm[], alias: string): string {
    const terms = order.map((term) => {
      const nulls = term.nullable ? ` NULLS ${term.nullsFirst ? 'FIRST' : 'LAST'}` : '';
      return `${this.sortValue(term, alias)}${term.descending ? ' DESC' : ''}${nulls}`;
    });
    return terms.length > 0 ? ` ORDER BY ${terms.join(', ')}` : '';
  }

  #comparable(field: Field, alias: string): string {
    return this.#dialect.comparable(field, columnOf(alias, field));
  }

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
        return `${columnOf(alias, filter.field)} IS ${not}NULL`;
      case 'compare':
        return `${this.#comparable(filter.field, alias)} ${filter.operator} ${this.parameter(filter)}`;
      case 'in':
        return this.#dialect.isIn(
          filter.field,
          this.#comparable(filter.field, alias),
          this.parameter(filter),
          filter.negated,
        );
      case 'text':
        return `${not}(${this.#dialect.matches(columnOf(alias, filter.field), this.parameter(filter), filter.insensitive)})`;
      case 'related':
        return `${not}EXISTS ${this.#reach(filter, alias, () => '1')}`;
      case 'keys': {
        const { from, columns } = this.tuples(filter, model, filter.fields);
        return `(${filter.fields.map((field) => columnOf(alias, field)).join(', ')}) IN (SELECT ${columns.join(', ')} FROM ${from})`;
      }
      case 'position': {
        const value = this.sortValue(filter.term, alias);
        if (filter.value === null) return `${value} IS ${filter.operator === '=' ? '' : 'NOT '}NULL`;
        return `${value} ${filter.operator} ${this.parameter(filter)}`;
      }
      case 'prisma':
        throw new Error('A condition that only Prisma can run reached the SQL runner.');
    }
  }
}

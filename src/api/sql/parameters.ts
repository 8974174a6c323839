import type { Dialect, ColumnUse, ApiValue } from '../../database/sql/dialect.js';
import type { SqlValue } from '../../database/session.js';
import type { Field } from '../../project/model.js';
import { isLongList, type Condition, type Filter, type SortTerm, type RelationStep } from '../filter/filter.js';
import type { Criteria, ParentRows, ReadPlan } from '../read/read-plan.js';

/** Rows of values for some fields. Each field's are one parameter. */
export interface TupleSet {
  readonly fields: readonly Field[];
  readonly tuples: readonly (readonly ApiValue[])[];
  readonly use?: ColumnUse;
}

/** A part of a statement that holds values. */
export type ParameterSource =
  | Exclude<Condition, { kind: 'and' | 'or' | 'null' | 'related' }>
  | { readonly kind: 'assignment'; readonly field: Field; readonly value: ApiValue }
  | Criteria
  | ParentRows
  | TupleSet;

/** Which value a statement's parameter takes: of which holder, and for tuples, from which column. */
export type Parameter = readonly [holder: number, column: number];

/** A plan split into its form and its values. Plans of one read with the same `form` share a statement. */
export class Outline {
  form = '';
  readonly #holders: ParameterSource[] = [];
  readonly #indexes = new Map<ParameterSource, number>();

  constructor(plan?: ReadPlan, parents?: ParentRows) {
    if (parents) this.#hold(parents);
    for (const criteria of plan?.criteria ?? []) {
      const { filter, range, behind, order, distinct, size, backward, offset } = criteria;
      this.form += `|${backward ? -1 - size : size} `;
      for (const part of [filter, range, behind]) this.#filter(part);
      for (const term of order) this.#term(term);
      for (const field of distinct) this.form += `~${field.name}`;
      if (offset > 0) this.#hold(criteria);
    }
  }

  indexOf(holder: ParameterSource): number {
    if (!this.#indexes.has(holder)) this.#indexes.set(holder, this.#holders.push(holder) - 1);
    return this.#indexes.get(holder) as number;
  }

  valueOf([index, column]: Parameter, dialect: Dialect): SqlValue {
    const holder = this.#holders[index] as ParameterSource;
    if ('offset' in holder) return holder.offset;
    if ('tuples' in holder) {
      const field = ('relation' in holder ? holder.relation.from : holder.fields)[column] as Field;
      const values = holder.tuples.map((tuple) => tuple[column] as ApiValue);
      return dialect.encodeList(field, values, ('use' in holder && holder.use) || 'stored');
    }
    switch (holder.kind) {
      case 'in':
      case 'list':
        return dialect.encodeList(holder.field, holder.values, 'compared');
      case 'text':
        return dialect.encodePattern(holder);
      case 'json':
        return dialect.encodeJsonTest(holder, column);
      case 'compare':
        return dialect.encode(holder.field, holder.value, 'compared');
      case 'position':
        return 'relation' in holder.term.by
          ? (holder.value as number)
          : dialect.encode(holder.term.by, holder.value, 'sorted');
      case 'assignment': {
        const { field, value } = holder;
        return field.list
          ? dialect.encodeList(field, value as ApiValue[], 'stored')
          : dialect.encode(field, value, 'stored');
      }
    }
  }

  #hold(holder: ParameterSource): void {
    this.form += `$${this.indexOf(holder)}`;
  }

  #step({ relation, filter }: RelationStep): void {
    this.form += `.${relation.name}`;
    this.#filter(filter);
  }

  #term({ path, by, descending, nullsFirst, nullable }: SortTerm): void {
    this.form += `^${Number(descending)}${Number(nullsFirst)}${Number(nullable)}`;
    for (const step of path) this.#step(step);
    if ('relation' in by) this.#step(by);
    else this.form += `:${by.name}`;
  }

  #filter(filter: Filter): void {
    if (typeof filter === 'boolean') return void (this.form += filter ? '+' : '-');
    this.form += `(${filter.kind}${'negated' in filter && filter.negated ? '!' : ''}`;
    if ('field' in filter) this.form += `:${filter.field.name}`;
    switch (filter.kind) {
      case 'and':
      case 'or':
        for (const part of filter.filters) this.#filter(part);
        break;
      case 'related':
        this.#step(filter);
        break;
      case 'null':
        break;
      case 'position':
        this.#term(filter.term);
        this.form += filter.operator;
        if (filter.value !== null) this.#hold(filter);
        break;
      default:
        if ('operator' in filter) this.form += `/${filter.operator}`;
        if ('insensitive' in filter && filter.insensitive) this.form += '/i';
        if (isLongList(filter)) this.form += '/long';
        if (filter.kind === 'json' && filter.path.length > 0) this.form += '/path';
        if (filter.kind === 'keys') this.form += `:${filter.fields.map(({ name }) => name).join()}`;
        this.#hold(filter);
    }
    this.form += ')';
  }
}

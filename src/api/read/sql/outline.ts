import type { Dialect, Wire } from '../../../database/dialect/dialect.js';
import type { SqlValue } from '../../../database/session.js';
import type { Field } from '../../../project/model.js';
import type { Condition, Filter, SortTerm, Step } from '../../filter/filter.js';
import type { Criteria, Parents, ReadPlan } from '../plan.js';

/** A part of a plan that holds values. */
export type Holder = Extract<Condition, { kind: 'compare' | 'in' | 'text' | 'keys' | 'position' }> | Criteria | Parents;

/** Which value a statement's parameter takes: of which holder, and for tuples, from which column. */
export type Parameter = readonly [holder: number, column: number];

/** A plan split into its form and its values. Plans of one read with the same `form` share a statement. */
export class Outline {
  form = '';
  /** Whether the plan has a condition that only Prisma can run. */
  opaque = false;
  readonly #holders: Holder[] = [];
  readonly #indexes = new Map<Holder, number>();

  constructor(plan: ReadPlan, parents: Parents | undefined) {
    if (parents) this.#hold(parents);
    for (const criteria of plan.criteria) {
      const { filter, range, behind, order, distinct, size, backward, offset } = criteria;
      this.form += `|${backward ? -1 - size : size} `;
      for (const part of [filter, range, behind]) this.#filter(part);
      for (const term of order) this.#term(term);
      for (const field of distinct) this.form += `~${field.name}`;
      if (offset > 0) this.#hold(criteria);
    }
  }

  indexOf(holder: Holder): number {
    return this.#indexes.get(holder) as number;
  }

  valueOf([index, column]: Parameter, dialect: Dialect): SqlValue {
    const holder = this.#holders[index] as Holder;
    if ('offset' in holder) return holder.offset;
    if ('tuples' in holder) {
      const field = ('relation' in holder ? holder.relation.from : holder.fields)[column] as Field;
      return dialect.encodeList(
        field,
        holder.tuples.map((tuple) => tuple[column] as Wire),
      );
    }
    if (holder.kind === 'in') return dialect.encodeList(holder.field, holder.values);
    if (holder.kind === 'text') return dialect.encodePattern(holder);
    const operand = holder.kind === 'compare' ? holder.field : holder.term.by;
    return 'relation' in operand ? (holder.value as number) : dialect.encode(operand, holder.value);
  }

  #hold(holder: Holder): void {
    if (!this.#indexes.has(holder)) this.#indexes.set(holder, this.#holders.push(holder) - 1);
    this.form += `$${this.indexOf(holder)}`;
  }

  #step({ relation, filter }: Step): void {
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
      case 'prisma':
        this.opaque = true;
        break;
      case 'null':
        break;
      case 'position':
        this.#term(filter.term);
        this.form += filter.operator;
        if (filter.value !== null) this.#hold(filter);
        break;
      default:
        if (filter.kind === 'compare') this.form += filter.operator;
        if (filter.kind === 'text' && filter.insensitive) this.form += '/i';
        if (filter.kind === 'keys') this.form += `:${filter.fields.map(({ name }) => name).join()}`;
        this.#hold(filter);
    }
    this.form += ')';
  }
}

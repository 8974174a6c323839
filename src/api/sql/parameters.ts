import type { SqlValue } from '../../database/session.js';
import type { ApiValue, ColumnUse, Dialect } from '../../database/sql/dialect.js';
import type { Field } from '../../project/model.js';
import type { Condition } from '../filter/filter.js';
import type { Criteria, ParentRows } from '../read/read-plan.js';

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

/** Which value a statement's parameter takes: of which source, and for tuples, from which column. */
export type Parameter = readonly [source: number, column: number];

export class ParameterSources {
  readonly #sources: ParameterSource[] = [];
  readonly #indexes = new Map<ParameterSource, number>();

  indexOf(source: ParameterSource): number {
    if (!this.#indexes.has(source)) this.#indexes.set(source, this.#sources.push(source) - 1);
    return this.#indexes.get(source) as number;
  }

  valueOf([index, column]: Parameter, dialect: Dialect): SqlValue {
    const source = this.#sources[index] as ParameterSource;
    if ('offset' in source) return source.offset;
    if ('tuples' in source) {
      const field = ('relation' in source ? source.relation.from : source.fields)[column] as Field;
      const values = source.tuples.map((tuple) => tuple[column] as ApiValue);
      return dialect.encodeList(field, values, ('use' in source && source.use) || 'stored');
    }
    switch (source.kind) {
      case 'in':
      case 'list':
        return dialect.encodeList(source.field, source.values, 'compared');
      case 'text':
        return dialect.encodePattern(source);
      case 'json':
        return dialect.encodeJsonTest(source, column);
      case 'compare':
        return dialect.encode(source.field, source.value, 'compared');
      case 'position':
        return 'relation' in source.term.by
          ? (source.value as number)
          : dialect.encode(source.term.by, source.value, 'sorted');
      case 'assignment': {
        const { field, value } = source;
        return field.list
          ? dialect.encodeList(field, value as ApiValue[], 'stored')
          : dialect.encode(field, value, 'stored');
      }
    }
  }
}

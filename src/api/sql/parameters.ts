import type { SqlValue } from '../../database/session.js';
import type { ApiValue, ColumnUse, Dialect } from '../../database/sql/dialect.js';
import type { Field } from '../../project/model.js';
import type { Condition } from '../filter/filter.js';
import type { Criteria, ParentRows } from '../read/read-plan.js';

/** Rows of values for some fields. They are sent as one list parameter for each field, however many rows there are. */
export interface TupleSet {
  readonly fields: readonly Field[];
  readonly tuples: readonly (readonly ApiValue[])[];
  readonly use?: ColumnUse;
}

/** Something that supplies values to a statement: a condition, a SET clause, a page's offset, or rows of keys. */
export type ParameterSource =
  | Exclude<Condition, { kind: 'and' | 'or' | 'null' | 'related' }>
  | { readonly kind: 'assignment'; readonly field: Field; readonly value: ApiValue }
  | Criteria
  | ParentRows
  | TupleSet;

/**
 * Where a parameter's value comes from: the index of its source and, if that source has several values, which one. It
 * holds no value itself, so it can be cached with the SQL and used with another request's sources.
 */
export type Parameter = readonly [source: number, column: number];

/** The sources of one statement's parameters, numbered in the order in which they were first met. */
export class ParameterSources {
  readonly #sources: ParameterSource[] = [];
  readonly #indexes = new Map<ParameterSource, number>();

  /** The number of a source, which is added if it is new. */
  indexOf(source: ParameterSource): number {
    if (!this.#indexes.has(source)) this.#indexes.set(source, this.#sources.push(source) - 1);
    return this.#indexes.get(source) as number;
  }

  /** A parameter's value, encoded for the engine. */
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

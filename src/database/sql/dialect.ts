import type { Field } from '../../project/model.js';
import type { SqlValue } from '../session.js';

/**
 * A value as the API sends it: `Decimal`, `BigInt`, `DateTime` and `Bytes` are strings. Outside a `Json` field, a value
 * that this form would round or cannot hold is `StoredValue` instead.
 */
export type ApiValue = string | number | boolean | null | readonly ApiValue[] | { readonly [key: string]: ApiValue };

/** A value in the database's own spelling, such as a time with microseconds, or infinity. Cursors hold these too. */
export type StoredValue = readonly [string | number];

export const isStored = (value: ApiValue): value is StoredValue => Array.isArray(value);

/** Read in place of text that is not JSON, which SQLite lets a Json column hold. No caller can write a NUL. */
export const NOT_JSON = '\0not JSON';

/**
 * How a statement uses a column. Writes and relations take it as `stored`, filters as `compared`, and order and cursors
 * as `sorted`. For most types the three are the same.
 */
export type ColumnUse = 'stored' | 'compared' | 'sorted';

export interface TextMatch {
  readonly operator: 'contains' | 'startsWith' | 'endsWith';
  readonly text: string;
  readonly insensitive: boolean;
}

/**
 * A test of the value at a path in a JSON column, with the meaning of PostgreSQL's jsonb. If there is no such value, or
 * it is of a type that the operator does not take, neither the test nor its negation holds. Only `missing` always answers.
 */
export interface JsonTest {
  readonly path: readonly string[];
  readonly operator: 'missing' | 'equals' | '<' | '<=' | '>' | '>=' | TextMatch['operator'] | JsonArrayOperator;
  readonly value: ApiValue;
  /** Set only where `value` is text to match. */
  readonly insensitive: boolean;
  readonly negated: boolean;
}

type JsonArrayOperator = 'arrayContains' | 'arrayStartsWith' | 'arrayEndsWith';

/** The most arguments that a PostgreSQL function takes. A longer array is written as an array of arrays. */
export const MAX_ARRAY_ITEMS = 100;

/** Rows made from parameters. */
export interface TupleSource {
  readonly from: string;
  readonly columns: readonly string[];
  /** Each row's place among those given, from 0. */
  readonly position: string;
}

/** What differs between engines in a statement that returns one JSON value. Each method takes and gives SQL. */
export interface Dialect {
  /** Whether a subquery that mentions the outer row runs for each such row, and is never made into a join. */
  readonly rerunsSubqueries: boolean;
  /** Whether a DELETE cascades after each row, and so can remove a row that matches before the statement reaches it. */
  readonly cascadesRowByRow: boolean;
  /** Whether one instant can be stored in several forms, which an index or a unique key holds to be different values. */
  readonly storesTimesInManyForms: boolean;
  /** A table's name in a statement. Only PostgreSQL has the schemas that `@@schema` names. */
  table(place: { readonly schema: string | undefined; readonly table: string }): string;
  /** A column's value, as an item of `array`. */
  json(field: Field, column: string): string;
  /** Turns what `json` gave for one value, once parsed and if not null, into `ApiValue`. Absent if it already is. */
  decoder(field: Field): ((value: ApiValue) => ApiValue) | undefined;
  /** A count or a condition, as an item of `array`. A condition is parsed as truthy or falsy. */
  number(sql: string): string;
  /** The exact sum of a column, as an item of `array` that is parsed as a string or a number. */
  sum(field: Field, column: string): string;
  /** The least or greatest value in a column, as it is stored. */
  extreme(operation: 'min' | 'max', field: Field, column: string): string;
  /** A JSON array of at most `ARRAY_SIZE` items. */
  array(items: readonly string[]): string;
  /** The `item` of a query's first row, or JSON null. `rest` starts at FROM. */
  first(item: string, rest: string): string;
  /** A JSON array of the `item` of each of a query's rows, in order. */
  all(item: string, rest: string): string;
  /** An item as text. */
  text(item: string): string;

  column(field: Field, column: string, use: ColumnUse): string;
  /** The parameter to set against `column`. For a list field, it is one item. */
  encode(field: Field, value: ApiValue, use: ColumnUse): SqlValue;
  /** Whether a time's column can hold two values that Prisma reads as the same Date. */
  outgrowsDate(field: Field): boolean;
  /** One parameter for `isIn`, `tuples` or a list field. */
  encodeList(field: Field, values: readonly ApiValue[], use: ColumnUse): SqlValue;
  isIn(field: Field, column: string, list: string, options: { negated: boolean; insensitive: boolean }): string;
  /** Rows whose columns compare like the `fields` of `table`, from one list parameter each. */
  tuples(alias: string, table: string, fields: readonly Field[], use: ColumnUse, lists: readonly string[]): TupleSource;
  encodePattern(match: TextMatch): SqlValue;
  matches(field: Field, column: string, pattern: string, insensitive: boolean): string;
  /** Its SQL depends on no value, apart from whether the path is empty. `parameter` names those of `encodeJsonTest`. */
  jsonTest(column: string, test: JsonTest, parameter: (index: number) => string): string;
  encodeJsonTest(test: JsonTest, index: number): SqlValue;
}

export function quote(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** Decodes an enum's stored values. One that the schema lacks is left for GraphQL to refuse. */
export function enumDecoder(field: Field): ((value: ApiValue) => ApiValue) | undefined {
  const values = field.enum?.values ?? [];
  if (values.every(({ name, dbName }) => name === dbName)) return undefined;
  const names = new Map<ApiValue, string>(values.map(({ name, dbName }) => [dbName, name]));
  return (value) => names.get(value) ?? [value];
}

export function storedEnumValue(field: Field, value: ApiValue): string {
  return field.enum?.values.find(({ name }) => name === value)?.dbName ?? (value as string);
}

/** Puts `wildcard` where a match allows any text. */
export function withWildcards({ operator }: Pick<TextMatch, 'operator'>, escaped: string, wildcard: string): string {
  return `${operator === 'startsWith' ? '' : wildcard}${escaped}${operator === 'endsWith' ? '' : wildcard}`;
}

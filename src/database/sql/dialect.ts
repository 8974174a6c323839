import type { Field } from '../../project/model.js';
import type { SqlValue } from '../session.js';

/**
 * A value in the form that the API sends, and that filters and cursors hold: `Decimal`, `BigInt`, `DateTime` and
 * `Bytes` are strings. Outside a `Json` field, a value that this form would round or cannot hold is a `StoredValue`
 * instead.
 */
export type ApiValue = string | number | boolean | null | readonly ApiValue[] | { readonly [key: string]: ApiValue };

/**
 * A value in the database's own spelling, such as a time with microseconds, or infinity. It is wrapped in an array, as
 * in `['Infinity']`, to tell it from an ordinary value. It can be sent back to the database with nothing lost.
 */
export type StoredValue = readonly [string | number];

/** Use it only on one value of a field that is not `Json`, since a list is an array too. */
export const isStored = (value: ApiValue): value is StoredValue => Array.isArray(value);

/**
 * What is read in place of text that is not JSON, which SQLite lets a Json column hold. It cannot be mistaken for a
 * real value, because no caller can write a NUL character.
 */
export const NOT_JSON = '\0not JSON';

/**
 * How a statement uses a column. Writes and relations take it as `stored`, filters as `compared`, and ordering and
 * cursors as `sorted`. For most types the three are the same. One exception is a time on SQLite, which is stored as
 * text or a number, but compared and sorted through functions that read it as an instant.
 */
export type ColumnUse = 'stored' | 'compared' | 'sorted';

/** A search for literal text in a column. With `insensitive`, letter case is ignored. */
export interface TextMatch {
  readonly operator: 'contains' | 'startsWith' | 'endsWith';
  readonly text: string;
  readonly insensitive: boolean;
}

/**
 * A test of the value at a path in a JSON column, with the meaning of PostgreSQL's jsonb. If there is no such value, or
 * it is of a type that the operator does not take, neither the test nor its negation holds. Only `missing` always
 * answers.
 */
export interface JsonTest {
  readonly path: readonly string[];
  readonly operator: 'missing' | 'equals' | '<' | '<=' | '>' | '>=' | TextMatch['operator'] | JsonArrayOperator;
  readonly value: ApiValue;
  /** Whether to ignore letter case. It is set only where `value` is text. */
  readonly insensitive: boolean;
  readonly negated: boolean;
}

type JsonArrayOperator = 'arrayContains' | 'arrayStartsWith' | 'arrayEndsWith';

/** The most items that `Dialect.array` is given, since a PostgreSQL function takes no more arguments than this. */
export const MAX_ARRAY_ITEMS = 100;

/** A table made from parameters, which `Dialect.tuples` writes. */
export interface TupleSource {
  /** The SQL to put after FROM or JOIN, with its alias. */
  readonly from: string;
  /** SQL for each of its columns, in the order of the fields. */
  readonly columns: readonly string[];
  /** SQL for a row's place among those given, counted from 0. */
  readonly position: string;
}

/**
 * How the SQL of the generated API is written for one engine. A read is one statement that returns one JSON text, with
 * related rows nested in it as arrays. The compiler in `api/sql/` writes what all engines share, and asks the dialect
 * for the rest.
 *
 * - A string argument or result is SQL, unless it says otherwise. A `column` is an expression such as `t0."price"`, and
 *   a `list` or `pattern` is a parameter such as `$1`.
 * - An *item* is SQL for a piece of the JSON result. Items are passed only to `array`, `first`, `all` and `jsonText`,
 *   so their SQL type is the dialect's choice. SQLite's are JSON text.
 * - A statement is cached and run again with other values, so its SQL must never contain one. The `encode…` methods
 *   make the parameters, on each run.
 *
 * Every engine must give the same answers, which `test/process/differential.test.ts` checks.
 */
export interface Dialect {
  /**
   * Whether the engine runs a subquery that mentions the outer row once for each such row, and never turns it into a
   * join. If so, a relation filter that holds a long list is written with IN and not EXISTS, so that the list is read
   * once.
   */
  readonly rerunsSubqueries: boolean;
  /**
   * Whether a DELETE cascades after each row, and so can remove a matching row before the statement reaches it. That
   * row would be neither counted nor returned, so where a model cascades to itself, the rows are read before the
   * DELETE.
   */
  readonly cascadesRowByRow: boolean;
  /**
   * Whether one instant can be stored in several forms, which an index or a unique key takes to be different values. If
   * so, writes check unique times themselves, and a look-up of many keys with times filters the table before it joins.
   */
  readonly storesTimesInManyForms: boolean;

  /** A table's quoted name. `schema` is from `@@schema`, and an engine that has no schemas ignores it. */
  table(place: { readonly schema: string | undefined; readonly table: string }): string;

  // Building the JSON result.

  /**
   * An item for a column's value, or JSON null. It must lose nothing in `JSON.parse`, so a value such as a `BigInt`
   * goes as a string. `decoder` reads it.
   */
  json(field: Field, column: string): string;
  /**
   * Returns the function that turns one parsed value from `json` into an `ApiValue`, or undefined if it already is one.
   * The function is never given null, and for a list field it is given each element.
   */
  decoder(field: Field): ((value: ApiValue) => ApiValue) | undefined;
  /** An item for a count or a condition. A condition may be parsed as any truthy or falsy value. */
  number(sql: string): string;
  /**
   * An item for the sum of a column, parsed as a string, a number, or null for no values. Only a `Float` may be
   * rounded.
   */
  sum(field: Field, column: string): string;
  /**
   * An aggregate for the least or greatest value in a column, as it is stored. It is not an item: `json` makes it one.
   */
  extreme(operation: 'min' | 'max', field: Field, column: string): string;
  /** An item for a JSON array of `items`, of which there are from none to `MAX_ARRAY_ITEMS`. */
  array(items: readonly string[]): string;
  /** An item for the one row of `SELECT item rest`, or JSON null if there is none. `rest` starts at FROM. */
  first(item: string, rest: string): string;
  /** An item for a JSON array of every row of `SELECT item rest`, in the order of `rest`. With no rows, it is `[]`. */
  all(item: string, rest: string): string;
  /** An item as JSON text, for the statement to return. */
  jsonText(item: string): string;

  // Conditions and their parameters.

  /**
   * The expression to use for a column. It is the column itself, unless its type needs a cast or a function for that
   * use.
   */
  column(field: Field, column: string, use: ColumnUse): string;
  /**
   * The parameter for a value, to compare with `column(…)` of the same `use`, or to assign if that is `stored`. The
   * value may be a `StoredValue`. For a list field, it is one element.
   */
  encode(field: Field, value: ApiValue, use: ColumnUse): SqlValue;
  /**
   * Whether a `DateTime` field can hold two different values that Prisma reads as the same `Date`. If so, a time that
   * Prisma read is fetched again, exactly, before it is used as a key.
   */
  outgrowsDate(field: Field): boolean;
  /** One parameter that holds any number of values, for `isIn`, for `tuples`, or as the value of a list field. */
  encodeList(field: Field, values: readonly ApiValue[], use: ColumnUse): SqlValue;
  /**
   * The condition that `column` is in `list`, a parameter from `encodeList`, or with `negated` that it is not. With
   * `insensitive`, letter case is ignored.
   */
  isIn(field: Field, column: string, list: string, options: { negated: boolean; insensitive: boolean }): string;
  /**
   * A table named `alias` that is made from parameters, so that many keys can be matched to rows by one join. `lists`
   * has one parameter from `encodeList` for each of the `fields`, and row n takes the nth value of each. The columns
   * must compare as those fields of `table` do, with the same type and collation.
   */
  tuples(alias: string, table: string, fields: readonly Field[], use: ColumnUse, lists: readonly string[]): TupleSource;
  /** The parameter for `matches`. Characters in the text that the engine takes as wildcards must be escaped. */
  encodePattern(match: TextMatch): SqlValue;
  /** The condition that a column's text matches `pattern`, a parameter from `encodePattern`. */
  matches(field: Field, column: string, pattern: string, insensitive: boolean): string;
  /**
   * The condition for a test of a JSON column, with its negation if it has one. The SQL may depend on the test's
   * operator and flags, and on whether its path is empty, but on no other value. `parameter(index)` gives the SQL of a
   * parameter, and the dialect chooses the indexes.
   */
  jsonTest(column: string, test: JsonTest, parameter: (index: number) => string): string;
  /** The value of the parameter for which `jsonTest` called `parameter(index)`. */
  encodeJsonTest(test: JsonTest, index: number): SqlValue;
}

/** Quotes the name of a table, column or other object, as standard SQL does. */
export function quote(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/**
 * The `Dialect.decoder` for an enum whose stored values `@map` has renamed, or undefined for any other field. A stored
 * value that the schema lacks becomes a `StoredValue`, which GraphQL then refuses to show.
 */
export function enumDecoder(field: Field): ((value: ApiValue) => ApiValue) | undefined {
  const values = field.enum?.values ?? [];
  if (values.every(({ name, dbName }) => name === dbName)) return undefined;
  const names = new Map<ApiValue, string>(values.map(({ name, dbName }) => [dbName, name]));
  return (value) => names.get(value) ?? [value];
}

/** What the database stores for an enum's value: its `@map` name, if it has one. */
export function storedEnumValue(field: Field, value: ApiValue): string {
  return field.enum?.values.find(({ name }) => name === value)?.dbName ?? (value as string);
}

/** Makes a pattern from escaped text, by putting `wildcard` at each end where the operator allows more text. */
export function withWildcards({ operator }: Pick<TextMatch, 'operator'>, escaped: string, wildcard: string): string {
  return `${operator === 'startsWith' ? '' : wildcard}${escaped}${operator === 'endsWith' ? '' : wildcard}`;
}

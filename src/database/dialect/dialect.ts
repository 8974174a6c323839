import type { Field } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import type { Session, SqlValue, TextMatch } from '../session.js';

/** A value as the API sends it: `Decimal`, `BigInt`, `DateTime` and `Bytes` are strings. */
export type Wire = string | number | boolean | null | readonly Wire[] | { readonly [key: string]: Wire };

/** The most arguments that a PostgreSQL function takes. A longer array is written as an array of arrays. */
export const ARRAY_SIZE = 100;

/** A column of a table. */
export interface Column {
  readonly table: string;
  readonly field: Field;
}

/** Rows made from parameters. */
export interface TupleSource {
  readonly from: string;
  readonly columns: readonly string[];
  /** Sorts the rows as they were given. */
  readonly position: string;
}

/** What differs between engines in a statement that returns one JSON value. Each method takes and gives SQL. */
export interface Dialect {
  /** A table's name in a statement. Only PostgreSQL has the schemas that `@@schema` names. */
  table(place: { readonly schema: string | undefined; readonly table: string }): string;
  /** A column's value, as an item of `array`. */
  json(field: Field, column: string): string;
  /** Turns what `json` gave, once parsed and if not null, into the API's form. Absent if it already is. */
  decoder(field: Field): ((value: Wire) => Wire) | undefined;
  /**
   * As `decoder`, for a cursor. A value that the API's form would round, such as a time with microseconds, is kept as
   * it is stored, in a list of one; `encode` takes that too.
   */
  sortDecoder(field: Field): ((value: Wire) => Wire) | undefined;
  /** A count or a condition, as an item of `array`. A condition is parsed as truthy or falsy. */
  number(sql: string): string;
  /** The exact sum of a column, as an item of `array` that is parsed as a string or a number. */
  sum(field: Field, column: string): string;
  /** A JSON array of at most `ARRAY_SIZE` items. */
  array(items: readonly string[]): string;
  /** The `item` of a query's first row, or JSON null. `rest` starts at FROM. */
  first(item: string, rest: string): string;
  /** A JSON array of the `item` of each of a query's rows, in order. */
  all(item: string, rest: string): string;
  /** The statement that returns an item as text. */
  statement(item: string): string;

  /** A column as filters and sorting see it. */
  comparable(field: Field, column: string): string;
  encode(field: Field, value: Wire): SqlValue;
  /** One parameter for `isIn` or `tuples`. */
  encodeList(field: Field, values: readonly Wire[]): SqlValue;
  isIn(field: Field, column: string, list: string, negated: boolean): string;
  /** Rows whose columns are typed like `columns`, from one list parameter each. */
  tuples(alias: string, columns: readonly Column[], lists: readonly string[]): TupleSource;
  encodePattern(match: TextMatch): SqlValue;
  matches(column: string, pattern: string, insensitive: boolean): string;

  /** A condition on a JSON field, from the API's words to those that Prisma takes on this engine. */
  jsonFilter(condition: Row, session: Session): Row;
}

export function quote(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** Decodes an enum's stored values. One that the schema lacks is left for GraphQL to refuse. */
export function enumDecoder(field: Field): ((value: Wire) => Wire) | undefined {
  const values = field.enum?.values ?? [];
  if (values.every(({ name, dbName }) => name === dbName)) return undefined;
  const names = new Map<Wire, string>(values.map(({ name, dbName }) => [dbName, name]));
  return (value) => names.get(value) ?? value;
}

export function storedEnumValue(field: Field, value: Wire): string {
  return field.enum?.values.find(({ name }) => name === value)?.dbName ?? (value as string);
}

/** Puts `wildcard` where a match allows any text. */
export function patternOf({ operator }: TextMatch, escaped: string, wildcard: string): string {
  const before = operator === 'contains' || operator === 'endsWith' ? wildcard : '';
  const after = operator === 'contains' || operator === 'startsWith' ? wildcard : '';
  return before + escaped + after;
}

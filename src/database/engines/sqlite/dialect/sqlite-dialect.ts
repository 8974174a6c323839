import { Decimal } from '@prisma/client-runtime-utils';
import type { Field } from '../../../../project/model.js';
import type { SqlValue } from '../../../session.js';
import { enumDecoder, isStored, NOT_JSON, withWildcards, quote, storedEnumValue } from '../../../sql/dialect.js';
import type { Dialect, ColumnUse, ApiValue } from '../../../sql/dialect.js';
import { holdsMicroseconds, withoutMicroseconds } from '../../../sql/exact-date.js';
import { instantOf } from '../../../sql/stored-time.js';
import { extremeTimeSql, instantSql, sortTimeSql, timeNumber } from '../times/time-functions.js';
import { exactDecimal, nearestDecimal } from './decimals.js';

/** How Prisma 7 stores a time. A column can hold other forms too: see `../times/README.md`. */
const PRISMA_TIME = /^\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])T([01]\d|2[0-3]):[0-5]\d:[0-5]\d\.\d{3}\+00:00$/;
const isPrismaTime = (text: string) =>
  PRISMA_TIME.test(text) && (text.slice(8, 10) < '29' || !Number.isNaN(instantOf(text).milliseconds));
const NUMBER = /^-?\d+(\.\d+)?(e[+-]?\d{1,3})?$/i;

/**
 * SQLite lets a column of any type hold a value of any other. A value that is not in the usual form for its field is
 * returned as a `StoredValue`, `[value]`, which keeps it as it is stored.
 */
const DECODERS: Partial<Record<Field['type'], (value: string | number) => ApiValue>> = {
  DateTime: (value) => (typeof value === 'string' && isPrismaTime(value) ? `${value.slice(0, 23)}Z` : [value]),
  Boolean: (value) => (value === 1 || value === 0 ? value === 1 : [value]),
  Int: (value) => (Number.isInteger(value) ? value : [value]),
  BigInt: (value) => (typeof value === 'string' && /^-?\d+$/.test(value) ? value : [String(value)]),
  Float: (value) => (Number.isFinite(value) || NUMBER.test(value as string) ? Number(value) : [String(value)]),
  Decimal(value) {
    const text = value.toString();
    if (Number.isFinite(value) && !text.includes('e')) return text;
    return NUMBER.test(text) ? new Decimal(text).toFixed() : [text];
  },
  Bytes: (value) => Buffer.from(value as string, 'hex').toString('base64'),
};

/**
 * A time is stored as Prisma 7's text, and compared as a number. The microseconds that a caller gives are dropped,
 * unless the same column would keep them on PostgreSQL, or it is part of a key, whose microseconds the API shows.
 */
function encodeTime(field: Field, value: ApiValue, use: ColumnUse): SqlValue {
  const given = () =>
    field.inKey || holdsMicroseconds(field) ? (value as string) : withoutMicroseconds(value as string);
  const stored = isStored(value) ? value[0] : given().replace('Z', '+00:00');
  return use === 'stored' ? stored : timeNumber(stored);
}

function encode(field: Field, value: ApiValue, use: ColumnUse): SqlValue {
  if (field.type === 'Json') return JSON.stringify(value);
  if (field.type === 'DateTime') return encodeTime(field, value, use);
  if (isStored(value)) return /^-?Infinity$/.test(value[0] as string) ? Number(value[0]) : value[0];
  const text = value as string;
  switch (field.type) {
    case 'Boolean':
      return value ? 1 : 0;
    case 'BigInt':
      return BigInt(text);
    case 'Decimal':
      return use === 'stored' ? exactDecimal(text) : nearestDecimal(text);
    case 'Bytes':
      return Buffer.from(text, 'base64');
    case 'Enum':
      return storedEnumValue(field, value);
    default:
      return value as SqlValue;
  }
}

/** One item of a list parameter, as JSON text that `json_each` reads back as the value that `encode` gives. */
function encodeItem(field: Field, value: ApiValue, use: ColumnUse): string {
  const stored = encode(field, value, use);
  if (typeof stored === 'bigint') return stored.toString();
  if (typeof stored !== 'number') return JSON.stringify(Buffer.isBuffer(stored) ? stored.toString('hex') : stored);
  if (Math.abs(stored) === Infinity) return stored < 0 ? '-9e999' : '9e999';
  // Without an exponent, SQLite would read the rounded digits of a large float as an exact integer.
  return Math.abs(stored) > Number.MAX_SAFE_INTEGER ? stored.toExponential() : JSON.stringify(stored);
}

function column({ type }: Field, sql: string, use: ColumnUse): string {
  if (type !== 'DateTime' || use === 'stored') return sql;
  return use === 'sorted' ? sortTimeSql(sql) : instantSql(sql);
}

/** JSON cannot hold bytes, so a list has them in hexadecimal. */
const listItemSql = (field: Field, item: string) => (field.type === 'Bytes' ? `unhex(${item})` : item);

/**
 * A number as JSON with no digit lost. `quote` writes a float in full. An integer goes as a string, which `JSON.parse`
 * cannot round.
 */
const exactNumber = (sql: string) =>
  `CASE typeof(${sql}) WHEN 'real' THEN quote(${sql}) ELSE json_quote(CAST(${sql} AS TEXT)) END`;

/**
 * A Json column as JSON text. SQLite stores a document that is just a number as a number, which `quote` writes in full.
 * The flags 6 make `json_valid` accept all that `json` can read, which includes JSON5 and SQLite's binary format.
 */
const storedJson = (sql: string) =>
  `CASE WHEN typeof(${sql}) IN ('real', 'null') THEN lower(quote(${sql})) WHEN json_valid(${sql}, 6) THEN json(${sql}) ELSE '${JSON.stringify(NOT_JSON)}' END`;

/**
 * How the SQL of the generated API is written for SQLite. An item is JSON text, and arrays are built by joining text,
 * because SQLite's own JSON functions would parse their input again at each level of nesting.
 */
export const sqliteDialect: Dialect = {
  rerunsSubqueries: true,
  cascadesRowByRow: true,
  storesTimesInManyForms: true,
  table: ({ table }) => quote(table),
  json(field, column) {
    if (field.type === 'Float' || field.type === 'Decimal' || field.type === 'BigInt') return exactNumber(column);
    if (field.type === 'Int')
      return `CASE WHEN +${column} BETWEEN -9e15 AND 9e15 THEN ${column} ELSE json_quote(CAST(${column} AS TEXT)) END`;
    if (field.type === 'Bytes') return `CASE WHEN ${column} IS NULL THEN 'null' ELSE json_quote(hex(${column})) END`;
    if (field.type === 'Json') return storedJson(column);
    return `json_quote(${column})`;
  },
  decoder: (field) => (DECODERS[field.type] as ((value: ApiValue) => ApiValue) | undefined) ?? enumDecoder(field),
  number: (sql) => `json_quote(${sql})`,
  sum(field, column) {
    if (field.type === 'Float' || field.type === 'Int') return exactNumber(`sum(${column})`);
    return `json_quote(rowhouse_sum(${column}))`;
  },
  extreme: (operation, { type }, column) =>
    type === 'DateTime' ? extremeTimeSql(operation, column) : `${operation}(${column})`,
  array: (items) => (items.length === 0 ? `'[]'` : `('[' || concat_ws(',', ${items.join(', ')}) || ']')`),
  first: (item, rest) => `coalesce((SELECT ${item} ${rest}), 'null')`,
  // `LIMIT -1` limits nothing, but without a LIMIT SQLite may ignore a subquery's ORDER BY.
  all: (item, rest) =>
    `(SELECT concat('[', group_concat(item, ','), ']') FROM (SELECT ${item} AS item ${rest} LIMIT -1))`,
  jsonText: (item) => item,

  column,
  encode,
  outgrowsDate: () => true,
  encodeList: (field, values, use) => `[${values.map((value) => encodeItem(field, value, use)).join(',')}]`,
  isIn(field, column, list, { negated, insensitive }) {
    const [left, item] = [column, listItemSql(field, 'value')].map((sql) =>
      insensitive ? `rowhouse_lower(${sql})` : sql,
    );
    return `${left as string} ${negated ? 'NOT IN' : 'IN'} (SELECT ${item as string} FROM json_each(${list}))`;
  },
  tuples(alias, table, fields, use, lists) {
    // The lists are zipped into rows by grouping their items by index, which `json_each` calls `key`.
    const items = fields.map((field, i) => listItemSql(field, `max(CASE list WHEN ${i} THEN value END)`));
    const cells = lists.map((list, i) => `SELECT ${i} AS list, key, value FROM json_each(${list})`);
    const given = `SELECT key, ${items.join(', ')} FROM (${cells.join(' UNION ALL ')}) GROUP BY key`;
    // The first SELECT returns no rows. It is there because a UNION takes its columns' collations from its first part.
    const named = fields.map((field, i) => `${column(field, quote(field.column), use)} AS c${i}`);
    return {
      from: `(SELECT 0 AS n, ${named.join(', ')} FROM ${table} WHERE 0 UNION ALL ${given}) ${alias}`,
      columns: fields.map((_, i) => `${alias}.c${i}`),
      position: `${alias}.n`,
    };
  },
  // GLOB is used because SQLite's LIKE ignores the case of ASCII letters. Brackets escape its special characters.
  encodePattern: (match) =>
    withWildcards(match, (match.insensitive ? match.text.toLowerCase() : match.text).replace(/[*?[]/g, '[$&]'), '*'),
  matches: (_field, column, pattern, insensitive) =>
    `${insensitive ? `rowhouse_lower(${column})` : column} GLOB ${pattern}`,
  // `json` turns JSON5 and SQLite's binary format into plain JSON. A float is not given to it, since it would round it.
  jsonTest: (column, { negated }, parameter) =>
    `${negated ? 'NOT ' : ''}rowhouse_json(iif(typeof(${column}) <> 'real' AND json_valid(${column}, 6), json(${column}), ${column}), ${parameter(0)})`,
  encodeJsonTest: ({ path, operator, value, insensitive }) => JSON.stringify({ path, operator, value, insensitive }),
};

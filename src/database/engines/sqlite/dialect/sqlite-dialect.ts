import { Decimal } from '@prisma/client-runtime-utils';
import type { Field } from '../../../../project/model.js';
import type { SqlValue } from '../../../session.js';
import { exactDecimal, nearestDecimal } from './decimals.js';
import { extremeTimeSql, instantSql, sortTimeSql, timeNumber } from '../times/time-functions.js';
import { enumDecoder, isStored, NOT_JSON, withWildcards, quote, storedEnumValue } from '../../../sql/dialect.js';
import type { Dialect, ColumnUse, ApiValue } from '../../../sql/dialect.js';
import { holdsMicroseconds, withoutMicroseconds } from '../../../sql/exact-date.js';
import { instantOf } from '../../../sql/stored-time.js';

/** How Prisma 7 stores a time. Prisma 6 stored milliseconds, and CURRENT_TIMESTAMP gives `2030-01-31 09:30:00`. */
const PRISMA_TIME = /^\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])T([01]\d|2[0-3]):[0-5]\d:[0-5]\d\.\d{3}\+00:00$/;
const isPrismaTime = (text: string) =>
  PRISMA_TIME.test(text) && (text.slice(8, 10) < '29' || !Number.isNaN(instantOf(text).milliseconds));
const NUMBER = /^-?\d+(\.\d+)?(e[+-]?\d{1,3})?$/i;

/** A column of any type can hold a value of any other. Such a value is kept as it is stored. */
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

/** A caller's microseconds count where they would on PostgreSQL, and in a key, which shows them. */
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

const itemOf = (field: Field, item: string) => (field.type === 'Bytes' ? `unhex(${item})` : item);

/** `quote` writes every digit of a float. An integer goes as a string, which JSON.parse cannot round. */
const exactNumber = (sql: string) =>
  `CASE typeof(${sql}) WHEN 'real' THEN quote(${sql}) ELSE json_quote(CAST(${sql} AS TEXT)) END`;

/** A JSON column has numeric affinity, so a bare number in it is stored as one. 6 allows all that `json` reads. */
const storedJson = (sql: string) =>
  `CASE WHEN typeof(${sql}) IN ('real', 'null') THEN lower(quote(${sql})) WHEN json_valid(${sql}, 6) THEN json(${sql}) ELSE '${JSON.stringify(NOT_JSON)}' END`;

/** Every item is JSON text, joined as text: SQLite's own JSON functions would parse it again at each level. */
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
  // With no LIMIT, SQLite may drop a subquery's ORDER BY.
  all: (item, rest) =>
    `(SELECT concat('[', group_concat(item, ','), ']') FROM (SELECT ${item} AS item ${rest} LIMIT -1))`,
  text: (item) => item,

  column,
  encode,
  outgrowsDate: () => true,
  encodeList: (field, values, use) => `[${values.map((value) => encodeItem(field, value, use)).join(',')}]`,
  isIn(field, column, list, { negated, insensitive }) {
    const [left, item] = [column, itemOf(field, 'value')].map((sql) => (insensitive ? `rowhouse_lower(${sql})` : sql));
    return `${left as string} ${negated ? 'NOT IN' : 'IN'} (SELECT ${item as string} FROM json_each(${list}))`;
  },
  tuples(alias, table, fields, use, lists) {
    const items = fields.map((field, i) => itemOf(field, `max(CASE list WHEN ${i} THEN value END)`));
    const cells = lists.map((list, i) => `SELECT ${i} AS list, key, value FROM json_each(${list})`);
    const given = `SELECT key, ${items.join(', ')} FROM (${cells.join(' UNION ALL ')}) GROUP BY key`;
    // The first SELECT has no rows. It lends the second the collations of the table's columns.
    const named = fields.map((field, i) => `${column(field, quote(field.column), use)} AS c${i}`);
    return {
      from: `(SELECT 0 AS n, ${named.join(', ')} FROM ${table} WHERE 0 UNION ALL ${given}) ${alias}`,
      columns: fields.map((_, i) => `${alias}.c${i}`),
      position: `${alias}.n`,
    };
  },
  encodePattern: (match) =>
    withWildcards(match, (match.insensitive ? match.text.toLowerCase() : match.text).replace(/[*?[]/g, '[$&]'), '*'),
  matches: (_field, column, pattern, insensitive) =>
    `${insensitive ? `rowhouse_lower(${column})` : column} GLOB ${pattern}`,
  // `json` turns JSON5 and SQLite's binary format into plain JSON. It would round a float.
  jsonTest: (column, { negated }, parameter) =>
    `${negated ? 'NOT ' : ''}rowhouse_json(iif(typeof(${column}) <> 'real' AND json_valid(${column}, 6), json(${column}), ${column}), ${parameter(0)})`,
  encodeJsonTest: ({ path, operator, value, insensitive }) => JSON.stringify({ path, operator, value, insensitive }),
};

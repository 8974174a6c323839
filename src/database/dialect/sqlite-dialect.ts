import { AnyNull, Decimal } from '@prisma/client-runtime-utils';
import { RowhouseError } from '../../errors.js';
import type { Field } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import type { SqlValue, TextMatch } from '../session.js';
import { nearestDecimal } from '../sqlite/decimals.js';
import { enumDecoder, patternOf, quote, storedEnumValue, type Dialect, type Wire } from './dialect.js';

/** How Prisma stores a time. Prisma 6 stored milliseconds, and CURRENT_TIMESTAMP gives `2030-01-31 09:30:00`. */
const isPrismaTime = (value: Wire) => typeof value === 'string' && value.length === 29 && value.endsWith('+00:00');

function decodeDate(value: Wire): Wire {
  if (isPrismaTime(value)) return `${(value as string).slice(0, 23)}Z`;
  const zoneless = typeof value === 'string' && /\d[ T][\d:.]+$/.test(value);
  const date = new Date(zoneless ? `${value.replace(' ', 'T')}Z` : (value as string | number));
  return Number.isNaN(date.getTime()) ? value : date.toISOString();
}

function decodeDecimal(value: Wire): Wire {
  const text = (value as string | number).toString();
  return typeof value === 'number' && !text.includes('e') ? text : new Decimal(text).toFixed();
}

function encode(field: Field, value: Wire): SqlValue {
  if (Array.isArray(value)) return value[0] as SqlValue;
  const text = value as string;
  switch (field.type) {
    case 'Boolean':
      return value ? 1 : 0;
    case 'BigInt':
      return BigInt(text);
    case 'Decimal':
      return nearestDecimal(text);
    case 'DateTime':
      return text.replace('Z', '+00:00');
    case 'Bytes':
      return Buffer.from(text, 'base64');
    case 'Enum':
      return storedEnumValue(field, value);
    default:
      return value as SqlValue;
  }
}

function encodeItem(field: Field, value: Wire): string {
  const stored = encode(field, value);
  if (typeof stored === 'bigint') return stored.toString();
  return JSON.stringify(Buffer.isBuffer(stored) ? stored.toString('hex') : stored);
}

const itemOf = (field: Field, item: string) => (field.type === 'Bytes' ? `unhex(${item})` : item);

/** `quote` writes every digit of a float. An integer goes as a string, which JSON.parse cannot round. */
const exactNumber = (sql: string) =>
  `CASE typeof(${sql}) WHEN 'real' THEN quote(${sql}) ELSE json_quote(CAST(${sql} AS TEXT)) END`;

const TEXT_OPERATORS = new Map<string, TextMatch['operator']>([
  ['string_contains', 'contains'],
  ['string_starts_with', 'startsWith'],
  ['string_ends_with', 'endsWith'],
]);

/** Every item is JSON text, joined as text: SQLite's own JSON functions would parse it again at each level. */
export const sqliteDialect: Dialect = {
  table: ({ table }) => quote(table),
  json(field, column) {
    if (field.type === 'Float' || field.type === 'Decimal' || field.type === 'BigInt') return exactNumber(column);
    if (field.type === 'Bytes') return `CASE WHEN ${column} IS NULL THEN 'null' ELSE json_quote(hex(${column})) END`;
    // A JSON column has numeric affinity, so a bare number in it is stored as one.
    if (field.type === 'Json')
      return `CASE typeof(${column}) WHEN 'real' THEN quote(${column}) ELSE coalesce(json(${column}), 'null') END`;
    return `json_quote(${column})`;
  },
  decoder(field) {
    if (field.type === 'DateTime') return decodeDate;
    if (field.type === 'Decimal') return decodeDecimal;
    if (field.type === 'Boolean') return (value) => value === 1 || value === 'true';
    if (field.type === 'Float') return Number;
    if (field.type === 'Bytes') return (value) => Buffer.from(value as string, 'hex').toString('base64');
    return enumDecoder(field);
  },
  sortDecoder(field) {
    return field.type === 'DateTime'
      ? (value) => (isPrismaTime(value) ? decodeDate(value) : [value])
      : this.decoder(field);
  },
  number: (sql) => `json_quote(${sql})`,
  sum(field, column) {
    if (field.type === 'Float' || field.type === 'Int') return exactNumber(`sum(${column})`);
    return `json_quote(rowhouse_sum(${column}))`;
  },
  array: (items) => (items.length === 0 ? `'[]'` : `('[' || concat_ws(',', ${items.join(', ')}) || ']')`),
  first: (item, rest) => `coalesce((SELECT ${item} ${rest}), 'null')`,
  // With no LIMIT, SQLite may drop a subquery's ORDER BY.
  all: (item, rest) =>
    `(SELECT concat('[', group_concat(item, ','), ']') FROM (SELECT ${item} AS item ${rest} LIMIT -1))`,
  statement: (item) => `SELECT ${item}`,

  comparable: (_field, column) => column,
  encode,
  encodeList: (field, values) => `[${values.map((value) => encodeItem(field, value)).join(',')}]`,
  isIn: (field, column, list, negated) =>
    `${column} ${negated ? 'NOT IN' : 'IN'} (SELECT ${itemOf(field, 'value')} FROM json_each(${list}))`,
  tuples(alias, columns, lists) {
    const items = columns.map(({ field }, i) => `${itemOf(field, `max(CASE list WHEN ${i} THEN value END)`)} AS c${i}`);
    const cells = lists.map((list, i) => `SELECT ${i} AS list, key, value FROM json_each(${list})`);
    return {
      from: `(SELECT key AS n, ${items.join(', ')} FROM (${cells.join(' UNION ALL ')}) GROUP BY key) ${alias}`,
      columns: columns.map((_, i) => `${alias}.c${i}`),
      position: `${alias}.n`,
    };
  },
  encodePattern: (match) =>
    patternOf(match, (match.insensitive ? match.text.toLowerCase() : match.text).replace(/[*?[]/g, '[$&]'), '*'),
  matches: (column, pattern, insensitive) => `${insensitive ? `rowhouse_lower(${column})` : column} GLOB ${pattern}`,

  jsonFilter({ path, mode, ...conditions }, session) {
    const filter: Row = {};
    for (const [word, value] of Object.entries(conditions)) {
      const operator = TEXT_OPERATORS.get(word);
      if (['lt', 'lte', 'gt', 'gte', 'array_contains'].includes(word)) {
        throw new RowhouseError('BAD_USER_INPUT', `"${word}" on a JSON field is not available on SQLite.`);
      }
      const insensitive = mode === 'insensitive';
      filter[word] = operator
        ? session.textFilter({ operator, text: value as string, insensitive })[operator]
        : (value ?? AnyNull);
    }
    const step = (key: string) => (/^\d+$/.test(key) ? `[${key}]` : `.${JSON.stringify(key)}`);
    if (path) filter.path = Array.isArray(path) ? `$${(path as string[]).map(step).join('')}` : path;
    return filter;
  },
};

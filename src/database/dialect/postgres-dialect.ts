import { AnyNull } from '@prisma/client-runtime-utils';
import type { Field } from '../../project/model.js';
import { enumDecoder, patternOf, quote, storedEnumValue, type Dialect, type Wire } from './dialect.js';

const escapeLike = (text: string) => text.replace(/[\\%_]/g, '\\$&');
const isTime = (field: Field) => field.nativeType?.name === 'Time' || field.nativeType?.name === 'Timetz';

/** The parts of a date, a time or both, as JSON shows them. Like Prisma, this drops the zone of a bare time. */
const STAMP = /^(\d{4}-\d\d-\d\d)?T?(\d\d:\d\d:\d\d)?(?:\.(\d{1,3})(\d*))?([+-][\d:]+)?$/;

function decodeDate(value: Wire): Wire {
  const match = STAMP.exec(value as string);
  if (!match) return value;
  const [, day, time = '00:00:00', milliseconds = '', , zone] = match;
  const local = `${day ?? '1970-01-01'}T${time}.${milliseconds.padEnd(3, '0')}`;
  return day && zone && zone !== '+00:00' ? new Date(local + zone).toISOString() : `${local}Z`;
}

function scalarDecoder(field: Field): ((value: Wire) => Wire) | undefined {
  if (field.type === 'DateTime') return decodeDate;
  if (field.type === 'Bytes') return (value) => Buffer.from((value as string).slice(2), 'hex').toString('base64');
  // An oid, NaN and the infinities are strings in JSON.
  if (field.type === 'Float' || field.nativeType?.name === 'Oid') return Number;
  if (field.type === 'Decimal') return (value) => (value as string).replace(/(\.\d*?)0+$/, '$1').replace(/\.$/, '');
  return enumDecoder(field);
}

function encode(field: Field, value: Wire): string {
  if (Array.isArray(value)) return String(value[0]);
  const text = (value as string | number | boolean).toString();
  if (field.type === 'Bytes') return `\\x${Buffer.from(text, 'base64').toString('hex')}`;
  if (field.type === 'Enum') return storedEnumValue(field, value);
  return isTime(field) ? text.slice(11) : text;
}

function comparable({ nativeType }: Field, column: string): string {
  return nativeType?.name === 'Money' ? `${column}::numeric` : nativeType?.name === 'Xml' ? `${column}::text` : column;
}

/** Parameters carry no type: PostgreSQL takes each one's from the column beside it, whatever that was declared as. */
export const postgresDialect: Dialect = {
  table: ({ schema, table }) => (schema === undefined ? quote(table) : `${quote(schema)}.${quote(table)}`),
  json(field, column) {
    // JSON.parse would round these.
    if (field.type === 'BigInt') return `${column}::text${field.list ? '[]' : ''}`;
    if (field.type === 'Decimal')
      return field.list ? `${column}::numeric[]::text[]` : `trim_scale(${column}::numeric)::text`;
    return column;
  },
  decoder(field) {
    if (!field.list) return field.type === 'Decimal' ? undefined : scalarDecoder(field);
    const decode = scalarDecoder(field);
    return decode && ((values) => (values as Wire[]).map((value) => (value === null ? null : decode(value))));
  },
  sortDecoder(field) {
    if (field.type !== 'DateTime') return this.decoder(field);
    return (value) =>
      STAMP.exec(value as string)?.[4] === '' || !/\.|inf/.test(value as string) ? decodeDate(value) : [value];
  },
  number: (sql) => sql,
  sum: (field, column) => (field.type === 'Float' ? `sum(${column}::text::float8)` : `sum(${column}::numeric)::text`),
  array: (items) => `json_build_array(${items.join(', ')})`,
  first: (item, rest) => `(SELECT ${item} ${rest})`,
  all: (item, rest) => `array_to_json(ARRAY(SELECT ${item} ${rest}))`,
  statement: (item) => `SELECT (${item})::text`,

  comparable,
  encode,
  encodeList: (field, values) =>
    `{${values.map((value) => `"${encode(field, value).replace(/[\\"]/g, '\\$&')}"`).join(',')}}`,
  isIn: (_field, column, list, negated) => (negated ? `${column} <> ALL(${list})` : `${column} = ANY(${list})`),
  tuples(alias, columns, lists) {
    // COALESCE gives the parameter the type of an array of the column.
    const typed = columns.map(({ table, field }, i) => {
      return `COALESCE(${lists[i] ?? ''}, ARRAY(SELECT ${quote(field.column)} FROM ${table} WHERE false))`;
    });
    const names = columns.map((_, i) => `c${i}`);
    return {
      from: `unnest(${typed.join(', ')}) WITH ORDINALITY ${alias}(${names.join(', ')}, n)`,
      columns: names.map((name) => `${alias}.${name}`),
      position: `${alias}.n`,
    };
  },
  encodePattern: (match) => patternOf(match, escapeLike(match.text), '%'),
  matches: (column, pattern, insensitive) => `${column}::text ${insensitive ? 'ILIKE' : 'LIKE'} ${pattern}`,

  jsonFilter(condition) {
    const entries = Object.entries(condition).map(([word, value]) => {
      return [word, word.startsWith('string_') ? escapeLike(value as string) : (value ?? AnyNull)] as const;
    });
    // With no path at all, Prisma would match a JSON string with its quotes.
    const whole = entries.some(([word]) => word.startsWith('string_')) && { path: [] };
    return { ...whole, ...Object.fromEntries(entries) };
  },
};

import type { Field } from '../../../../project/model.js';
import { enumDecoder, isStored, withWildcards, quote, storedEnumValue } from '../../../sql/dialect.js';
import type { Dialect, JsonTest, TextMatch, ColumnUse, ApiValue } from '../../../sql/dialect.js';
import { decodeTime, encodeTime, outgrowsDate } from './postgres-times.js';

const escapeLike = (text: string) => text.replace(/[\\%_]/g, '\\$&');
/** An array in PostgreSQL's text form, so that a list of any length is one parameter. */
const arrayText = (items: readonly string[]) =>
  `{${items.map((item) => `"${item.replace(/[\\"]/g, '\\$&')}"`).join(',')}}`;

/** Drops trailing zeros. NaN and the infinities are no decimals to the API, and so stay `StoredValue`s. */
function decodeDecimal(value: ApiValue): ApiValue {
  const text = value as string;
  if (text === 'NaN' || text.endsWith('Infinity')) return [text];
  return text.endsWith('0') && text.includes('.') ? text.replace(/\.?0+$/, '') : text;
}

/** A value as the text of a parameter. */
function encode(field: Field, value: ApiValue, use: ColumnUse): string {
  if (field.type === 'Json') return JSON.stringify(value);
  if (field.type === 'DateTime') return encodeTime(field, value, use);
  if (isStored(value)) return String(value[0]);
  const text = (value as string | number | boolean).toString();
  if (field.type === 'Bytes') return `\\x${Buffer.from(text, 'base64').toString('hex')}`;
  return field.type === 'Enum' ? storedEnumValue(field, value) : text;
}

/**
 * A column, cast where its own type will not do. The text of `money` depends on the server's locale, so it is always
 * used as `numeric`. `xml` and `json` have no `=` and no order. A time of day with a zone is converted to UTC for
 * filters, since that is how the API shows it.
 */
function column({ nativeType, list }: Field, sql: string, use: ColumnUse): string {
  const cast = (type: string) => `${sql}::${type}${list ? '[]' : ''}`;
  const native = nativeType?.name;
  if (native === 'Money') return cast('numeric');
  if (use === 'stored') return sql;
  if (native === 'Xml' || native === 'Json') return cast(native === 'Xml' ? 'text' : 'jsonb');
  if (native !== 'Timetz' || use === 'sorted') return sql;
  const inUtc = (time: string) => `(${time} AT TIME ZONE 'UTC')::time`;
  return list ? `ARRAY(SELECT ${inUtc('item')} FROM unnest(${sql}) item)` : inUtc(sql);
}

/**
 * A column as text to match against. It is the text that the API shows, except that `char` loses its padding. `citext`
 * is not cast, so that it keeps its own LIKE, which ignores case.
 */
function asText({ nativeType }: Field, sql: string): string {
  if (nativeType?.name === 'Inet') return `abbrev(${sql}::inet)`;
  return nativeType?.name === 'Citext' ? sql : `${sql}::text`;
}

const isTextTest = ({ operator }: JsonTest) => ['contains', 'startsWith', 'endsWith'].includes(operator);

/** The condition for a test on a JSON column. Parameter 0 is the path, and parameter 1 is the value. */
function jsonTest(sql: string, test: JsonTest, parameter: (index: number) => string): string {
  const { path, operator, insensitive, negated } = test;
  // With an empty path the column itself is tested, so that an index on it can be used.
  const found = path.length > 0 ? `(${sql}::jsonb #> ${parameter(0)}::text[])` : `${sql}::jsonb`;
  const not = negated ? 'NOT ' : '';
  const ofType = (type: string, condition: string) => `(jsonb_typeof(${found}) = ${type} AND ${not}(${condition}))`;
  if (operator === 'missing') return `${found} IS ${not}NULL`;
  if (isTextTest(test))
    return ofType("'string'", `${found} #>> '{}' ${insensitive ? 'ILIKE' : 'LIKE'} ${parameter(1)}`);
  const value = `${parameter(1)}::jsonb`;
  switch (operator) {
    case 'equals':
      if (!insensitive) return `${not}(${found} = ${value})`;
      return `${not}(jsonb_typeof(${found}) = 'string' AND lower(${found} #>> '{}') = lower(${value} #>> '{}'))`;
    case 'arrayContains':
      return ofType("'array'", `${found} @> ${value}`);
    case 'arrayStartsWith':
    case 'arrayEndsWith':
      return ofType("'array'", `${found} -> ${operator === 'arrayStartsWith' ? 0 : -1} = ${value}`);
    default:
      return ofType(`jsonb_typeof(${value})`, `${found} ${operator} ${value}`);
  }
}

/**
 * How the SQL of the generated API is written for PostgreSQL. A parameter that is set against a column is sent as text
 * with no cast. PostgreSQL then gives it that column's type, so this works whatever type a migration gave the column.
 */
export const postgresDialect: Dialect = {
  rerunsSubqueries: false,
  cascadesRowByRow: false,
  storesTimesInManyForms: false,
  table: ({ schema, table }) => (schema === undefined ? quote(table) : `${quote(schema)}.${quote(table)}`),
  json(field, column) {
    // These two travel as strings, because `JSON.parse` would round them as numbers.
    if (field.type === 'BigInt') return `${column}::text${field.list ? '[]' : ''}`;
    if (field.type === 'Decimal')
      return field.list ? `${column}::numeric[]::text[]` : `trim_scale(${column}::numeric)::text`;
    return column;
  },
  decoder(field) {
    if (field.type === 'DateTime') return decodeTime;
    if (field.type === 'Decimal') return decodeDecimal;
    if (field.type === 'Bytes') return (value) => Buffer.from((value as string).slice(2), 'hex').toString('base64');
    // PostgreSQL writes NaN and the infinities as strings in JSON, and an `oid` too.
    if (field.type === 'Float')
      return (value) => (Number.isFinite(Number(value)) ? Number(value) : [String(Number(value))]);
    return field.nativeType?.name === 'Oid' ? Number : enumDecoder(field);
  },
  number: (sql) => sql,
  sum: (field, column) => (field.type === 'Float' ? `sum(${column}::text::float8)` : `sum(${column}::numeric)::text`),
  extreme: (operation, _field, column) => `${operation}(${column})`,
  array: (items) => `json_build_array(${items.join(', ')})`,
  first: (item, rest) => `(SELECT ${item} ${rest})`,
  all: (item, rest) => `array_to_json(ARRAY(SELECT ${item} ${rest}))`,
  jsonText: (item) => `(${item})::text`,

  column,
  encode,
  outgrowsDate,
  encodeList: (field, values, use) => arrayText(values.map((value) => encode(field, value, use))),
  isIn(field, column, list, { negated, insensitive }) {
    if (!insensitive) return negated ? `${column} <> ALL(${list})` : `${column} = ANY(${list})`;
    const item = field.nativeType?.name === 'Char' ? 'rtrim(item)' : 'item';
    return `lower(${asText(field, column)}) ${negated ? 'NOT IN' : 'IN'} (SELECT lower(${item}) FROM unnest(${list}::text[]) item)`;
  },
  tuples(alias, table, fields, use, lists) {
    // `unnest` cannot infer a parameter's type. COALESCE with an empty array of the column's values gives it that type.
    const typed = fields.map((field, i) => {
      const item = column(field, quote(field.column), use);
      return `COALESCE(${lists[i] ?? ''}, ARRAY(SELECT ${item} FROM ${table} WHERE false))`;
    });
    const names = fields.map((_, i) => `c${i}`);
    return {
      from: `unnest(${typed.join(', ')}) WITH ORDINALITY ${alias}(${names.join(', ')}, n)`,
      columns: names.map((name) => `${alias}.${name}`),
      position: `(${alias}.n - 1)`,
    };
  },
  encodePattern: (match) => withWildcards(match, escapeLike(match.text), '%'),
  matches: (field, column, pattern, insensitive) =>
    `${asText(field, column)} ${insensitive ? 'ILIKE' : 'LIKE'} ${pattern}`,
  jsonTest,
  encodeJsonTest(test, index) {
    if (index === 0) return arrayText(test.path);
    if (!isTextTest(test)) return JSON.stringify(test.value);
    return withWildcards(test as Pick<TextMatch, 'operator'>, escapeLike(test.value as string), '%');
  },
};

// A row as one JSON text, in which every value is exact. Writes and look-ups read their rows this way.
import type { Field } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { MAX_ARRAY_ITEMS, quote, type Dialect, type ApiValue } from './dialect.js';
import { prismaValue } from './values.js';

/** A JSON array of any length. A longer one than an SQL function takes is an array of arrays. */
export function longArray(dialect: Dialect, items: readonly string[]): string {
  if (items.length <= MAX_ARRAY_ITEMS) return dialect.array(items);
  const starts = Array.from({ length: Math.ceil(items.length / MAX_ARRAY_ITEMS) }, (_, i) => i * MAX_ARRAY_ITEMS);
  return dialect.array(starts.map((start) => dialect.array(items.slice(start, start + MAX_ARRAY_ITEMS))));
}

/** The items of a parsed `longArray`. */
export const longArrayItems = (parsed: ApiValue, length: number): ApiValue[] =>
  length > MAX_ARRAY_ITEMS ? (parsed as ApiValue[][]).flat() : (parsed as ApiValue[]);

/** Turns what `dialect.json` gave for a field, once parsed, into `ApiValue`. Absent if it already is. */
export function fieldDecoder(field: Field, dialect: Dialect): ((value: ApiValue) => ApiValue) | undefined {
  const decode = dialect.decoder(field);
  const decodeItem = decode && ((value: ApiValue) => (value === null ? null : decode(value)));
  if (!field.list) return decodeItem;
  // A PostgreSQL array may have more dimensions than the schema says. Such an item is read as null.
  const item = (value: ApiValue) =>
    field.type !== 'Json' && Array.isArray(value) ? null : (decodeItem?.(value) ?? value);
  // Prisma reads a null list as an empty one.
  return (values) => (values === null ? [] : (values as ApiValue[]).map(item));
}

/** SQL for the text of a row's `fields`. `prefix` qualifies their columns: `t0.`. */
export function rowJson(dialect: Dialect, fields: readonly Field[], prefix = ''): string {
  const items = fields.map((field) => dialect.json(field, prefix + quote(field.column)));
  return dialect.text(longArray(dialect, items));
}

/** Makes the function that turns such a text into a row of Prisma's values. */
export function rowParser(dialect: Dialect, fields: readonly Field[]): (text: unknown) => Row {
  const decoders = fields.map((field) => fieldDecoder(field, dialect));
  return (text) => {
    const values = longArrayItems(JSON.parse(text as string) as ApiValue, fields.length);
    const row: Row = {};
    fields.forEach((field, i) => {
      const value = values[i] as ApiValue;
      row[field.name] = prismaValue(field, decoders[i]?.(value) ?? value);
    });
    return row;
  };
}

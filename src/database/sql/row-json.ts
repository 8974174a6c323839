// Selects a row as one JSON text and parses it again, so that no driver converts or rounds its values. Writes and
// look-ups by key read their rows this way.

import type { Field } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { MAX_ARRAY_ITEMS, quote, type Dialect, type ApiValue } from './dialect.js';
import { prismaValue } from './values.js';

/** SQL for a JSON array of any length. Past what one SQL function takes, it is written as an array of arrays. */
export function longArray(dialect: Dialect, items: readonly string[]): string {
  if (items.length <= MAX_ARRAY_ITEMS) return dialect.array(items);
  const starts = Array.from({ length: Math.ceil(items.length / MAX_ARRAY_ITEMS) }, (_, i) => i * MAX_ARRAY_ITEMS);
  return dialect.array(starts.map((start) => dialect.array(items.slice(start, start + MAX_ARRAY_ITEMS))));
}

/** The items of a parsed `longArray` that was given `length` items. */
export const longArrayItems = (parsed: ApiValue, length: number): ApiValue[] =>
  length > MAX_ARRAY_ITEMS ? (parsed as ApiValue[][]).flat() : (parsed as ApiValue[]);

/**
 * Like `Dialect.decoder`, but the function that it returns takes a field's whole value, which may be null or a list.
 * Undefined means that the parsed value needs no decoding.
 */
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

/** SQL for a row's `fields` as the text of a JSON array. `prefix`, such as `t0.`, is put before each column. */
export function rowJson(dialect: Dialect, fields: readonly Field[], prefix = ''): string {
  const items = fields.map((field) => dialect.json(field, prefix + quote(field.column)));
  return dialect.jsonText(longArray(dialect, items));
}

/** Makes the function that turns the text from `rowJson` into a row as Prisma would return it. */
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

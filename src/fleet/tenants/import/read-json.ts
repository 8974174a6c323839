import { badInput } from '../../../catalog/input-errors.js';
import { isJsonObject } from '../../../catalog/settings/tenant-settings.js';
import { messageOf } from '../../../errors.js';
import type { RawRow } from './raw-row.js';

/** Reads the rows of a JSON file: a list of objects, `{ "tenants": [ … ] }`, one object, or an object on each line. */
export function readJson(text: string): RawRow[] {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    return readLines(text) ?? refuse(text, error);
  }
  const list = isJsonObject(value) ? (value.tenants ?? [value]) : value;
  if (!Array.isArray(list)) throw badInput('text', 'The JSON must be a list of tenants, such as [{"slug": "acme"}].');
  return list.map((entry, index) => rowOf(`entry ${index + 1}`, entry));
}

function readLines(text: string): RawRow[] | undefined {
  try {
    return text
      .split('\n')
      .flatMap((line, index) => (line.trim() ? [rowOf(`line ${index + 1}`, JSON.parse(line))] : []));
  } catch {
    return undefined;
  }
}

function rowOf(place: string, entry: unknown): RawRow {
  if (isJsonObject(entry)) return { place, cells: Object.entries(entry) };
  return { place, cells: [], problem: 'It must be an object, such as {"slug": "acme"}.' };
}

/** Reports a syntax error by its line alone. The parser's own message quotes the text, which may hold a password. */
function refuse(text: string, error: unknown): never {
  const position = /position (\d+)/.exec(messageOf(error))?.[1];
  const line = position === undefined ? '' : ` at line ${text.slice(0, Number(position)).split('\n').length}`;
  throw badInput(
    'text',
    `The file is not valid JSON${line}. Look for a trailing comma, a missing bracket or a value without quotes.`,
  );
}

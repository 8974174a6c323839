// JSON filters, evaluated in JavaScript with the rules of PostgreSQL's jsonb. SQLite itself compares JSON as text, so
// the order of keys and the spelling of a number would count.

import type { JsonTest, ApiValue } from '../../../sql/dialect.js';

type Test = Omit<JsonTest, 'negated'>;
type JsonObject = Readonly<Record<string, ApiValue>>;

const isList = (value: unknown): value is readonly ApiValue[] => Array.isArray(value);
const isObject = (value: unknown): value is JsonObject => typeof value === 'object' && value !== null && !isList(value);

/** Takes one step of a path: a key of an object, or an index of a list, which counts from the end if it is negative. */
function follow(value: ApiValue | undefined, step: string): ApiValue | undefined {
  if (isList(value)) return /^\s*[+-]?\d+$/.test(step) ? value.at(Number(step)) : undefined;
  return isObject(value) && Object.hasOwn(value, step) ? value[step] : undefined;
}

function equal(a: ApiValue | undefined, b: ApiValue | undefined): boolean {
  if (isList(a) && isList(b)) return a.length === b.length && a.every((item, i) => equal(item, b[i]));
  if (!isObject(a) || !isObject(b)) return a === b;
  const keys = Object.keys(a);
  return keys.length === Object.keys(b).length && keys.every((key) => equal(a[key], follow(b, key)));
}

/** Containment, as jsonb's `@>` operator defines it. */
function contains(whole: ApiValue | undefined, part: ApiValue): boolean {
  if (isList(part)) return isList(whole) && part.every((wanted) => whole.some((item) => contains(item, wanted)));
  if (!isObject(part)) return whole === part;
  return isObject(whole) && Object.entries(part).every(([key, wanted]) => contains(follow(whole, key), wanted));
}

/** Compares two numbers or two strings. Strings are ordered by code point, as SQLite orders them. */
function order(a: ApiValue, b: ApiValue): number | undefined {
  if (typeof a === 'number' && typeof b === 'number') return a - b;
  return typeof a === 'string' && typeof b === 'string' ? Buffer.compare(Buffer.from(a), Buffer.from(b)) : undefined;
}

/**
 * Whether the value at the path passes the test. It is undefined, SQL's null, if neither the test nor its negation
 * holds.
 */
function passes(found: ApiValue | undefined, { operator, value, insensitive }: Test): boolean | undefined {
  if (operator === 'missing') return found === undefined;
  if (found === undefined) return undefined;
  const fold = (text: ApiValue) => (insensitive ? (text as string).toLowerCase() : (text as string));
  switch (operator) {
    case 'equals':
      return insensitive && typeof found === 'string' ? fold(found) === fold(value) : equal(found, value);
    case 'contains':
    case 'startsWith':
    case 'endsWith':
      if (typeof found !== 'string') return undefined;
      return fold(found)[operator === 'contains' ? 'includes' : operator](fold(value));
    case 'arrayContains':
      // As in jsonb, a list also contains a bare scalar that is one of its items, but only at the top level.
      return isList(found) ? contains(found, isList(value) || isObject(value) ? value : [value]) : undefined;
    case 'arrayStartsWith':
    case 'arrayEndsWith':
      if (!isList(found) || found.length === 0) return undefined;
      return equal(found.at(operator === 'arrayStartsWith' ? 0 : -1), value);
    default: {
      const sign = order(found, value);
      return sign === undefined ? undefined : operator.includes(sign < 0 ? '<' : sign > 0 ? '>' : '=');
    }
  }
}

/**
 * Makes the SQL function `rowhouse_json(column, test)`, where the test is JSON text. It returns 1, 0 or null, and null
 * for a stored value that is not JSON. Every row of a statement has the same test, so the last one is kept parsed.
 */
export function createJsonFunction(): (stored: unknown, written: unknown) => number | null {
  let last: { written: unknown; test: Test } | undefined;
  return (stored, written) => {
    if (!last || last.written !== written) last = { written, test: JSON.parse(written as string) as Test };
    if (stored instanceof Uint8Array) return null;
    let document;
    try {
      // SQLite stores a document that is just a number as a number (numeric affinity), so that needs no parsing.
      document = (typeof stored === 'string' ? JSON.parse(stored) : (stored ?? undefined)) as ApiValue | undefined;
    } catch {
      return null;
    }
    const result = passes(last.test.path.reduce(follow, document), last.test);
    return result === undefined ? null : Number(result);
  };
}

// What a filter on one field means, in SQL's three truth values, with null for unknown. It shares no code with the API.
import { JSON_NULL } from './column-kinds.js';
import { asSent, canonicalJson, compare, comparedText, rank } from './memory-values.js';

export const not = (truth) => (truth === null ? null : !truth);
export const all = (truths) => (truths.includes(false) ? false : truths.includes(null) ? null : true);
export const any = (truths) => not(all(truths.map(not)));

const ORDERED = { lt: (s) => s < 0, lte: (s) => s <= 0, gt: (s) => s > 0, gte: (s) => s >= 0 };
const SEARCHES = { contains: 'includes', startsWith: 'startsWith', endsWith: 'endsWith' };
const JSON_SEARCHES = { string_contains: 'includes', string_starts_with: 'startsWith', string_ends_with: 'endsWith' };

/** A long list is ranked once, and not again for each row. */
const rankedLists = new WeakMap();
function ranked(list, rankOf) {
  if (!rankedLists.has(list)) rankedLists.set(list, new Set(list.map(rankOf)));
  return rankedLists.get(list);
}

function scalarHolds(field, value, { mode, ...conditions }, outerMode) {
  const insensitive = (mode ?? outerMode) === 'insensitive';
  const identity = (each) => (insensitive ? comparedText(field, each).toLowerCase() : rank(field, each));
  const fold = (text) => (insensitive || field.native === 'Citext' ? text.toLowerCase() : text);

  function test(word, operand) {
    if (word === 'not') return not(scalarHolds(field, value, operand, mode ?? outerMode));
    if (word === 'notIn') return not(test('in', operand));
    if (operand === null) return value === null;
    if (word === 'in' && operand.length === 0) return false;
    if (value === null) return null;
    if (word === 'in') return ranked(operand, (each) => identity(asSent(field, each))).has(identity(value));
    if (word === 'equals') return identity(value) === identity(asSent(field, operand));
    // A collation has no part in a search.
    if (word in SEARCHES) return fold(field.noCase ? value : comparedText(field, value))[SEARCHES[word]](fold(operand));
    return ORDERED[word](compare(field, value, asSent(field, operand)));
  }
  return all(Object.entries(conditions).map(([word, operand]) => test(word, operand)));
}

function listHolds({ item }, value, conditions) {
  const rankOf = (each) => (each === null ? null : rank(item, asSent(item, each)));
  const items = (value ?? []).map(rankOf);
  const has = (each) => items.includes(rankOf(each));
  const tests = {
    has,
    hasEvery: (operand) => operand.every(has),
    hasSome: (operand) => items.some((each) => ranked(operand, rankOf).has(each)),
    isEmpty: (operand) => operand === (items.length === 0),
    equals: (operand) => operand.length === items.length && operand.every((each, i) => rankOf(each) === items[i]),
  };
  return Object.entries(conditions).every(([word, operand]) => tests[word](operand));
}

const isContainer = (value) => typeof value === 'object' && value !== null;

/** PostgreSQL's `#>`. It gives `undefined` where the path leads nowhere. */
export function follow(document, path) {
  const step = (value, key) => {
    if (Array.isArray(value)) return /^-?\d+$/.test(key) ? value.at(Number(key)) : undefined;
    return isContainer(value) && Object.hasOwn(value, key) ? value[key] : undefined;
  };
  return path.reduce(step, document === JSON_NULL ? null : (document ?? undefined));
}

/** PostgreSQL's `@>`, below the top level. */
function containsJson(whole, part) {
  if (!isContainer(whole) || !isContainer(part)) return whole === part;
  if (Array.isArray(whole) !== Array.isArray(part)) return false;
  if (Array.isArray(part)) return part.every((wanted) => whole.some((each) => containsJson(each, wanted)));
  return Object.keys(part).every((key) => Object.hasOwn(whole, key) && containsJson(whole[key], part[key]));
}

function jsonHolds(document, { path = [], mode, ...conditions }) {
  const found = follow(document, path);
  const fold = (each) => (mode === 'insensitive' && typeof each === 'string' ? each.toLowerCase() : each);
  const same = (a, b) => canonicalJson(a) === canonicalJson(b);

  function test(word, operand) {
    if (word === 'not') return not(test('equals', operand));
    if (operand === null) return found === undefined || found === null;
    if (found === undefined) return null;
    if (word === 'equals') return same(fold(found), fold(operand));
    if (word in JSON_SEARCHES || word in ORDERED) {
      if (typeof found !== typeof operand) return null;
      if (word in JSON_SEARCHES) return fold(found)[JSON_SEARCHES[word]](fold(operand));

      const type = typeof operand === 'string' ? 'String' : 'Float';
      return ORDERED[word](compare({ type }, found, operand));
    }
    if (!Array.isArray(found)) return null;
    if (word === 'array_contains') return containsJson(found, isContainer(operand) ? operand : [operand]);
    return found.length === 0 ? null : same(found.at(word === 'array_starts_with' ? 0 : -1), operand);
  }
  return all(Object.entries(conditions).map(([word, operand]) => test(word, operand)));
}

/** Whether `value`, which `field` holds, meets a filter on that field. */
export function holds(field, value, filter) {
  if (field.list) return listHolds(field, value, filter);
  return field.type === 'Json' ? jsonHolds(value, filter) : scalarHolds(field, value, filter);
}

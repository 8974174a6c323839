// Seeded random filters, in the form that both a caller and a rule can give.
import { follow } from './memory-conditions.js';
import { withoutRules } from './memory-model.js';
import { isShowable, show } from './memory-values.js';
import { respell } from './random-app.js';

/** More values than SQLite takes as parameters from Prisma, which would split the statement. */
export const LONG_LIST = 1200;

const RANGE = ['lt', 'lte', 'gt', 'gte'];
const SEARCH = ['contains', 'startsWith', 'endsWith'];
const JSON_SEARCH = ['string_contains', 'string_starts_with', 'string_ends_with'];
const JSON_ARRAY = ['array_contains', 'array_starts_with', 'array_ends_with'];

export const isText = ({ type, native }) => type === 'String' && native !== 'Uuid';

/** The conditions that the API offers on a field. */
function wordsOf(field) {
  if (field.list) return ['equals', 'has', 'hasEvery', 'hasSome', 'isEmpty'];
  if (field.type === 'Json') return ['equals', 'not', ...RANGE, ...JSON_SEARCH, ...JSON_ARRAY];
  const ordered = !['Boolean', 'Bytes', 'Shade'].includes(field.type);
  return ['equals', 'in', 'notIn', 'not', ...(ordered ? RANGE : []), ...(isText(field) ? SEARCH : [])];
}

function randomOperand(random, field) {
  if (field.near && random.chance(0.25)) return random.pick(field.near);
  const value = random.pick(field.values.filter((each) => isShowable(field, each)));
  return show({ ...field, inKey: random.chance(0.7) }, value);
}

/** A few values that rows hold, far apart among many that they do not. */
export function longList(random, field, length) {
  const list = Array.from({ length }, (_, i) => field.filler(i + 4));
  for (const at of [0, random.below(length), random.below(length), length - 1]) list[at] = randomOperand(random, field);
  return list;
}

function randomList(random, field) {
  if (field.filler && random.chance(0.08)) return longList(random, field, LONG_LIST);
  return Array.from({ length: random.below(4) }, () => randomOperand(random, field));
}

export const randomMode = (random) => (random.chance(0.4) ? { mode: 'insensitive' } : {});

function searchText(random, text) {
  const letters = [...text];
  const cut = 1 + random.below(2);
  const part = random.pick([letters, letters.slice(0, cut), letters.slice(-cut)]).join('');
  return random.pick([part, part, part.toUpperCase(), random.pick(['%', '_', '\\', '*', '?', '['])]);
}

function scalarCondition(random, field, word, depth) {
  if (word === 'not') {
    const inner = random.pick(wordsOf(field).filter((each) => depth < 1 || each !== 'not'));
    return { not: scalarCondition(random, field, inner, depth + 1) };
  }
  if (RANGE.includes(word)) return { [word]: randomOperand(random, field) };
  if (word === 'equals' && random.chance(0.2)) return { equals: null };
  const mode = isText(field) && randomMode(random);
  if (word === 'in' || word === 'notIn') return { [word]: randomList(random, field), ...mode };
  const operand = randomOperand(random, field);
  return { [word]: word === 'equals' ? operand : searchText(random, operand), ...mode };
}

function listCondition(random, field, word) {
  if (word === 'isEmpty') return { isEmpty: random.chance(0.5) };
  if (word === 'has') return { has: randomOperand(random, field.item) };
  if (word === 'hasSome' || random.chance(0.3)) return { [word]: randomList(random, field.item) };
  return { [word]: random.pick(field.values).filter((item) => item !== null) };
}

/** Every path that leads somewhere in a document. */
function pathsIn(value) {
  if (typeof value !== 'object' || value === null) return [[]];
  const keys = [...Object.keys(value), ...(Array.isArray(value) && value.length > 0 ? ['-1'] : [])];
  return [[], ...keys.flatMap((key) => pathsIn(follow(value, [key])).map((rest) => [key, ...rest]))];
}

const ODD_PATHS = [['missing'], ['a', '9'], ['a', '-9'], ['length'], ['constructor'], ['b', '0'], ['']];

/** A part of a document, for `array_contains`, with its keys and items in another order. */
function partOf(random, value) {
  if (typeof value !== 'object' || value === null) return value;
  const entries = random.some(Object.entries(value), 2).map(([key, inner]) => [key, partOf(random, inner)]);
  return Array.isArray(value) ? entries.map(([, inner]) => inner) : Object.fromEntries(entries);
}

/** It starts from a value that the word can match, since few random pairs of path and operand match any row. */
function jsonCondition(random, field, word) {
  const suits = (value) => {
    if (JSON_ARRAY.includes(word)) return Array.isArray(value) && value.length > 0;
    if (JSON_SEARCH.includes(word)) return typeof value === 'string';
    return (
      !RANGE.includes(word) || typeof value === 'number' || /^[a-z\d]+$/.test(typeof value === 'string' ? value : '')
    );
  };
  const places = field.values.flatMap((document) =>
    pathsIn(document).map((path) => ({ path, value: follow(document, path) })),
  );
  const place = random.pick(places.filter(({ value }) => suits(value)));
  const path = random.chance(0.1) ? random.pick(ODD_PATHS) : place.path;
  const at = (path.length > 0 || random.chance(0.3)) && { path };
  const { value } = place;

  if (RANGE.includes(word)) return { ...at, [word]: value };
  if (JSON_SEARCH.includes(word)) return { ...at, [word]: searchText(random, value), ...randomMode(random) };
  if (word === 'array_contains') return { ...at, [word]: partOf(random, random.pick([value, value, value[0] ?? []])) };
  if (JSON_ARRAY.includes(word)) return { ...at, [word]: value.at(word === 'array_starts_with' ? 0 : -1) ?? 1 };
  if (random.chance(0.2)) return { ...at, [word]: null };
  if (typeof value === 'string')
    return { ...at, [word]: random.pick([value, value.toUpperCase()]), ...randomMode(random) };
  const reversed = value?.constructor === Object ? Object.fromEntries(Object.entries(value).reverse()) : value;
  return { ...at, [word]: reversed };
}

/** A `where` with one condition on one field. */
export function fieldWhere(random, field, word = random.pick(wordsOf(field))) {
  const condition = field.list ? listCondition : field.type === 'Json' ? jsonCondition : scalarCondition;
  return { [field.name]: condition(random, field, word, 0) };
}

export function randomWhere(random, model, depth = 0) {
  const inner = (of = model) => randomWhere(random, of, depth + 1);
  const roll = depth > 2 ? 0 : random.below(10);
  if (roll < 4) return fieldWhere(random, random.pick(random.chance(0.6) ? model.own : model.fields));
  if (roll < 7)
    return { [random.pick(['AND', 'OR', 'OR', 'NOT'])]: Array.from({ length: 1 + random.below(2) }, () => inner()) };
  const { name, list, target } = random.pick(model.relations);
  if (list) return { [name]: { [random.pick(['some', 'every', 'none'])]: inner(target) } };
  if (random.chance(0.4)) return { [name]: inner(target) };
  return { [name]: { [random.pick(['is', 'isNot'])]: random.chance(0.3) ? null : inner(target) } };
}

/** A row's key as the API shows it, or in another spelling that its columns take as equal. */
export function randomKey(random, { key }, row) {
  const spell = (field, shown) => {
    if (field.native === 'Uuid') return random.pick([shown, shown.toUpperCase()]);
    return field.kind === 'char' ? random.pick([shown, shown.trimEnd()]) : respell(random, field, shown);
  };
  return Object.fromEntries(key.map((field) => [field.name, spell(field, show(field, row[field.name]))]));
}

/** Tries a few times for a `where` that keeps at least `least` rows and not all, as only that can show a fault. */
export function selectiveWhere(model, makeWhere, least = 1) {
  for (let tries = 1; ; tries++) {
    const where = makeWhere();
    const { length } = withoutRules.find(model, where);
    if (tries === 8 || (length >= least && length < model.rows.length)) return where;
  }
}

/** A rule for each of some models, which leaves a good part of its rows. */
export const randomRules = (random, some) =>
  Object.fromEntries(some.map((model) => [model.name, selectiveWhere(model, () => randomWhere(random, model, 1), 6)]));

/** Each word that each column takes, plain and negated. Json has more, as a path multiplies its cases. */
export const everyCondition = (random, model) =>
  [...model.key, ...model.own].flatMap((field) =>
    wordsOf(field).flatMap((word) => {
      const next = () => selectiveWhere(model, () => fieldWhere(random, field, word));
      const pairs = field.kind === 'json' ? 4 : 1;
      return Array.from({ length: pairs }, () => [next(), { NOT: [next()] }]).flat();
    }),
  );

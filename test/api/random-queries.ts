// Seeded random queries, as trees that can be both printed and given to the in-memory model.
import { SHADES } from './column-kinds.js';
import { isSelectable } from './memory-values.js';
import { randomKey, randomWhere } from './random-filters.js';

export const isSortable = ({ type, list }) => type !== 'Json' && !list;
export const ORDERS = ['asc', 'desc', 'asc_nulls_first', 'desc_nulls_last'];

/** The API has no `min` of most of these. Where case is ignored, it is any one of several spellings. */
const hasMinimum = (field) =>
  isSortable(field) &&
  isSelectable(field) &&
  !field.noCase &&
  !['Boolean', 'Bytes', 'Shade'].includes(field.type) &&
  !/^(Uuid|Xml|Bit|VarBit|Citext)/.test(field.native);

function sortTerm(random, model, depth = 0) {
  // Through a relation, SQLite sorts without the column's own collation.
  const fields = model.fields.filter((field) => isSortable(field) && !(field.noCase && depth > 0));
  if (depth > 1 || random.chance(0.7)) return { [random.pick(fields).name]: random.pick(ORDERS) };
  const { name, list, target } = random.pick(model.relations);
  return { [name]: list ? { _count: random.pick(ORDERS) } : sortTerm(random, target, depth + 1) };
}

export const randomOrder = (random, model) => Array.from({ length: random.below(3) }, () => sortTerm(random, model));

function rowSelection(random, model, depth) {
  const relations = depth < 2 && random.chance(0.7) ? random.some(model.relations, 2) : [];
  return {
    fields: random.some(model.fields.filter(isSelectable), 6),
    relations: relations.map((relation) => ({
      relation,
      ...(relation.list ? listSelection : rowSelection)(random, relation.target, depth + 1),
    })),
  };
}

/** `after` and `before` are rows here. The test swaps each for its cursor. */
function listSelection(random, model, depth) {
  const args = { orderBy: randomOrder(random, model) };
  if (random.chance(0.5)) args.where = randomWhere(random, model);
  if (random.chance(0.15)) args.distinct = random.some(model.fields.filter(isSortable), 2).map(({ name }) => name);
  const paging = random.pick(['none', 'first', 'last', 'page']);
  if (paging === 'page') Object.assign(args, { page: 1 + random.below(3), pageSize: 1 + random.below(4) });
  else if (paging !== 'none') args[paging] = random.below(6);
  const cursors = paging === 'page' || paging === 'none' ? [] : ['after', 'before'].filter(() => random.chance(0.35));
  const aggregates = random.chance(0.3) ? model.fields.filter(hasMinimum) : [];
  const summed = aggregates.filter((field) => field.summed);
  return {
    model,
    args,
    cursors,
    ends: {},
    aggregates: { min: aggregates, max: aggregates, sum: summed, avg: summed },
    row: rowSelection(random, model, depth),
    asVariables: random.chance(0.5),
  };
}

export function randomQuery(random, models) {
  const model = random.pick(models);
  if (random.chance(0.8)) return listSelection(random, model, 0);
  return { model, key: randomKey(random, model, random.pick(model.rows)), ...rowSelection(random, model, 0) };
}

export function* listsIn(node) {
  if (node.args) yield node;
  for (const child of (node.row ?? node).relations) yield* listsIn(child);
}

const WORDS = new Set([...ORDERS, ...Object.keys(SHADES), 'insensitive']);

export function literal(value) {
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (typeof value !== 'object' || value === null) return WORDS.has(value) ? value : JSON.stringify(value);
  const entries = Object.entries(value).map(([name, inner]) => `${name}: ${literal(inner)}`);
  return `{${entries.join(', ')}}`;
}

/** A document has a limit on its length, and takes only names as the keys of an object. */
function fitsInDocument(value) {
  if (Array.isArray(value)) return value.length < 100 && value.every(fitsInDocument);
  if (typeof value !== 'object' || value === null) return true;
  return Object.entries(value).every(([key, inner]) => /^[a-z_]\w*$/i.test(key) && fitsInDocument(inner));
}

export function printQuery(query) {
  const declared = [];
  const variables = {};
  const names = (fields) => fields.map(({ name }) => name).join(' ');
  const printRow = ({ fields, relations }) =>
    `{ ${names(fields)} ${relations.map((child) => child.relation.name + (child.args ? printList(child) : printRow(child))).join(' ')} }`;

  function printList({ model, args, aggregates, row, asVariables }) {
    const types = {
      where: `${model.name}WhereInput`,
      orderBy: `[${model.name}OrderByInput!]`,
      first: 'Int',
      after: 'String',
    };
    const given = Object.entries(args).map(([name, value]) => {
      if (name === 'distinct') return `distinct: [${value.join(', ')}]`;
      if (!types[name] || (!asVariables && fitsInDocument(value))) return `${name}: ${literal(value)}`;
      const variable = `v${declared.length}`;
      declared.push(`$${variable}: ${types[name]}`);
      variables[variable] = value;
      return `${name}: $${variable}`;
    });
    const groups = Object.entries(aggregates).filter(([, fields]) => fields.length > 0);
    const aggregate = groups.map(([word, fields]) => `${word} { ${names(fields)} }`).join(' ');
    return `(${given.join(', ')}) { totalCount pageInfo { hasNextPage hasPreviousPage } nodes ${printRow(row)}
      ${aggregate && `aggregate { ${aggregate} }`} }`;
  }

  const { one } = query.model;
  const body = query.key
    ? `${one}(${literal(query.key).slice(1, -1)}) ${printRow(query)}`
    : `${one}s${printList(query)}`;
  return { text: `query ${declared.length > 0 ? `(${declared.join(', ')})` : ''} { root: ${body} }`, variables };
}

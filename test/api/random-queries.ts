// Seeded random queries, as trees that can be both printed and given to the in-memory model.
import { keyOf, POOLS } from './random-app.js';

const plain = ({ type }) => type !== 'Json';
const ranged = ({ type }) => !['Json', 'Boolean', 'Bytes', 'Shade'].includes(type);
const summed = ({ type }) => ['Int', 'BigInt', 'Float', 'Decimal'].includes(type);
const ORDERS = ['asc', 'desc', 'asc_nulls_first', 'desc_nulls_last'];

function condition(random, field, depth = 0) {
  const value = () => random.pick(POOLS[field.type]);
  const values = () => Array.from({ length: random.below(4) }, value);
  const mode = () => (random.chance(0.4) ? { mode: 'insensitive' } : {});
  const options = [
    () => ({ equals: random.chance(0.2) ? null : value() }),
    () => ({ [random.pick(['in', 'notIn'])]: values() }),
  ];
  if (depth < 2) options.push(() => ({ not: condition(random, field, depth + 1) }));
  if (ranged(field)) options.push(() => ({ [random.pick(['lt', 'lte', 'gt', 'gte'])]: value() }));
  if (field.type === 'String') {
    const word = () => random.pick(['contains', 'startsWith', 'endsWith', 'equals']);
    options.push(() => ({ [word()]: random.pick([value(), '%', '_', '\\', 'B', '*', '[']), ...mode() }));
  }
  return random.pick(options)();
}

export function randomWhere(random, model, depth = 0) {
  const inner = (of = model) => randomWhere(random, of, depth + 1);
  const roll = depth > 2 ? 0 : random.below(10);
  if (roll < 4) {
    const field = random.pick(model.fields.filter(plain));
    return { [field.name]: condition(random, field) };
  }
  if (roll < 7)
    return { [random.pick(['AND', 'OR', 'OR', 'NOT'])]: Array.from({ length: 1 + random.below(2) }, () => inner()) };
  const { name, list, target } = random.pick(model.relations);
  if (list) return { [name]: { [random.pick(['some', 'every', 'none'])]: inner(target) } };
  if (random.chance(0.4)) return { [name]: inner(target) };
  return { [name]: { [random.pick(['is', 'isNot'])]: random.chance(0.3) ? null : inner(target) } };
}

function sortTerm(random, model, depth = 0) {
  if (depth > 1 || random.chance(0.7)) return { [random.pick(model.fields.filter(plain)).name]: random.pick(ORDERS) };
  const { name, list, target } = random.pick(model.relations);
  return { [name]: list ? { _count: random.pick(ORDERS) } : sortTerm(random, target, depth + 1) };
}

export const randomOrder = (random, model) => Array.from({ length: random.below(3) }, () => sortTerm(random, model));

function rowSelection(random, model, depth) {
  const relations = depth < 2 && random.chance(0.7) ? random.some(model.relations, 2) : [];
  return {
    fields: random.some(model.fields, 6),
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
  if (random.chance(0.15)) args.distinct = random.some(model.fields.filter(plain), 2).map(({ name }) => name);
  const paging = random.pick(['none', 'first', 'last', 'page']);
  if (paging === 'page') Object.assign(args, { page: 1 + random.below(3), pageSize: 1 + random.below(4) });
  else if (paging !== 'none') args[paging] = random.below(6);
  const cursors = paging === 'page' || paging === 'none' ? [] : ['after', 'before'].filter(() => random.chance(0.35));
  const aggregates = random.chance(0.3) ? model.fields.filter(ranged) : [];
  return {
    model,
    args,
    cursors,
    ends: {},
    aggregates: { min: aggregates, max: aggregates, sum: aggregates.filter(summed), avg: aggregates.filter(summed) },
    row: rowSelection(random, model, depth),
    asVariables: random.chance(0.5),
  };
}

export function randomQuery(random, models) {
  const model = random.pick(models);
  if (random.chance(0.8)) return listSelection(random, model, 0);
  return { model, key: keyOf(model, random.pick(model.rows)), ...rowSelection(random, model, 0) };
}

export function* listsIn(node) {
  if (node.args) yield node;
  for (const child of (node.row ?? node).relations) yield* listsIn(child);
}

const WORDS = new Set([...ORDERS, ...POOLS.Shade, 'insensitive']);

export function literal(value) {
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (typeof value !== 'object' || value === null)
    return WORDS.has(value) || /^[fkr]\d/.test(value) ? value : JSON.stringify(value);
  const entries = Object.entries(value).map(([name, inner]) => `${name}: ${literal(inner)}`);
  return `{${entries.join(', ')}}`;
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
      if (!asVariables || !types[name]) return `${name}: ${literal(value)}`;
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

  const one = query.model.name.toLowerCase();
  const body = query.key
    ? `${one}(${literal(query.key).slice(1, -1)}) ${printRow(query)}`
    : `${one}s${printList(query)}`;
  return { text: `query ${declared.length > 0 ? `(${declared.join(', ')})` : ''} { root: ${body} }`, variables };
}

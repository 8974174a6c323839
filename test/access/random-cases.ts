// Random data and operations for the schema in workspace.ts.
import { MODELS } from './workspace.js';

/** Each model's relations, as `name: [target, foreign key]`. A name that ends in "s" is a list. */
export const RELATIONS = {
  Team: { projects: ['Project'], seats: ['Seat'] },
  Project: {
    team: ['Team', 'teamId'],
    parent: ['Project', 'parentId'],
    children: ['Project'],
    tasks: ['Task'],
    labels: ['Label'],
    charter: ['Charter'],
  },
  Task: { project: ['Project', 'projectId'] },
  Label: { projects: ['Project'] },
  Charter: { project: ['Project', 'projectId'] },
  Seat: { team: ['Team', 'teamId'] },
};

const VISIBLE = [1, 2, 3, 4];
/** Hidden, and in every world, since visible rows point at them. */
const ANCHORS = [5, 6];
/** Hidden where they exist. */
const OPTIONAL = [7, 8, 9];
const NAMES = ['ash', 'birch', 'cedar'];

export const isList = (name) => name.endsWith('s') || name === 'children';
const keyName = (model) => (model === 'Seat' ? 'number' : 'id');
const foreignKeys = (model) => Object.values(RELATIONS[model]).flatMap(([, key]) => key ?? []);
const isRequired = (model) => model === 'Task' || model === 'Seat';
const plural = (model) => `${model.toLowerCase()}s`;
const literal = (value) =>
  JSON.stringify(value)
    .replace(/"(\w+)":/g, '$1:')
    .replace(/"(asc|desc)"/g, '$1');
const argumentsOf = (values) => (Object.keys(values).length === 0 ? '' : `(${literal(values).slice(1, -1)})`);

export class RandomCases {
  #state;
  #lastId = 100;
  #lastAlias = 0;

  constructor(seed) {
    this.#state = seed;
  }

  /** Two sets of rows that agree on all that `member` can read, and on nothing else. The second is the emptier. */
  worlds() {
    const visible = this.#rows(VISIBLE, ['mine', 'mine', 'shared'], [...VISIBLE, ...ANCHORS], []);
    const links = this.#links(VISIBLE, VISIBLE);
    return [OPTIONAL, this.#pick([[], [8]])].map((optional) => {
      const ids = [...ANCHORS, ...optional];
      const all = [...VISIBLE, ...ids];
      const hidden = this.#rows(ids, ['hidden'], optional.length > 0 ? all : ids, visible.Charter);
      return {
        ...Object.fromEntries(MODELS.map((model) => [model, [...visible[model], ...hidden[model]]])),
        links: [...links, ...this.#links(ids, all), ...this.#links(VISIBLE, ids)],
      };
    });
  }

  query() {
    const model = this.#pick(MODELS);
    if (this.#chance(0.2))
      return `{ ${model.toLowerCase()}${argumentsOf(this.#key(model))} ${this.#selection(model, 2)} }`;
    return `{ ${this.#connection(plural(model), model, 2)} }`;
  }

  /** A query that takes `$cursor`, for walking a list in either direction. It gives the next one as `cursor`. */
  walk() {
    const model = this.#pick(MODELS);
    const [size, from, edge] = this.#pick([
      ['first', 'after', 'end'],
      ['last', 'before', 'start'],
    ]);
    const values = { orderBy: this.#times(1, 2, () => this.#order(model, 2)), [size]: 1 };
    if (this.#chance(0.3)) values.where = this.#where(model, 1);
    return `query ($cursor: String) { list: ${plural(model)}(${from}: $cursor, ${literal(values).slice(1, -1)}) {
      pageInfo { hasNextPage hasPreviousPage cursor: ${edge}Cursor } nodes ${this.#selection(model, 0)} } }`;
  }

  mutation() {
    const model = this.#pick(MODELS);
    const row = this.#selection(model, 1);
    const several = (make) => this.#times(1, 2, make);
    const upsert = () => ({ ...this.#data(model, 'create', 1), ...this.#key(model) });
    const [verb, values, selection] = this.#pick([
      () => ['create', { data: this.#data(model, 'create', 1) }, row],
      () => ['create', { data: several(() => this.#data(model, 'create', 1)) }, `{ count nodes ${row} }`],
      () => ['update', { ...this.#key(model), data: this.#data(model, 'update', 1) }, row],
      () => ['update', { ...this.#key(model), data: this.#data(model, 'update', 2) }, row],
      () => ['update', { where: this.#where(model, 1), data: this.#data(model, 'update', 0) }, '{ count }'],
      () => ['update', { ...this.#key(model), data: { [keyName(model)]: ++this.#lastId } }, row],
      () => ['upsert', { data: upsert() }, row],
      () => ['upsert', { data: several(upsert) }, `{ count nodes ${row} }`],
      () => ['delete', this.#key(model), row],
      () => ['delete', { where: this.#where(model, 1) }, '{ count }'],
    ])();
    return `mutation { ${verb}${model}${selection.startsWith('{ count') ? 's' : ''}${argumentsOf(values)} ${selection} }`;
  }

  #rows(ids, zones, targets, charters) {
    const chartered = new Set(charters.map(({ projectId }) => projectId));
    const pointer = (model, key, id) => {
      const target = this.#pick(key === 'parentId' ? targets.filter((other) => other !== id) : targets);
      if (!isRequired(model) && this.#chance(0.25)) return null;
      if (model !== 'Charter') return target;
      return chartered.has(target) ? null : chartered.add(target) && target;
    };
    const row = (model, id) => ({
      [keyName(model)]: id,
      zone: this.#pick(zones),
      name: this.#pick(NAMES),
      rank: this.#rank(),
      notes: { wood: this.#pick(NAMES) },
      ...Object.fromEntries(foreignKeys(model).map((key) => [key, pointer(model, key, id)])),
    });
    return Object.fromEntries(MODELS.map((model) => [model, ids.map((id) => row(model, id))]));
  }

  #links(labels, projects) {
    return labels.flatMap((label) => projects.filter(() => this.#chance(0.3)).map((project) => [label, project]));
  }

  #selection(model, depth) {
    const relations = Object.entries(RELATIONS[model]).filter(() => depth > 0 && this.#chance(0.4));
    const nested = relations.map(([name, [target]]) =>
      isList(name) ? this.#connection(name, target, depth - 1) : `${name} ${this.#selection(target, depth - 1)}`,
    );
    return `{ ${[keyName(model), 'zone name rank', ...foreignKeys(model), ...nested].join(' ')} }`;
  }

  #connection(name, model, depth) {
    const values = {
      ...(this.#chance(0.6) && { where: this.#where(model, 2) }),
      ...(this.#chance(0.5) && { orderBy: this.#times(1, 2, () => this.#order(model, 2)) }),
      ...this.#pick([{}, { first: 2 }, { last: 2 }, { page: 2, pageSize: 2 }]),
    };
    const distinct = this.#chance(0.15) ? `distinct: [${this.#pick(['name', 'rank'])}]` : '';
    const list = `${distinct} ${literal(values).slice(1, -1)}`.trim();
    return `c${++this.#lastAlias}: ${name}${list && `(${list})`} {
      totalCount pageInfo { hasNextPage hasPreviousPage endCursor }
      aggregate { sum { rank } max { name } } nodes ${this.#selection(model, depth)} }`;
  }

  #where(model, depth) {
    // A condition on JSON takes the whole read from the SQL runner to Prisma's.
    if (this.#chance(0.04)) return { notes: { equals: { wood: this.#pick(NAMES) } } };
    const scalar = () =>
      this.#pick([
        { name: { [this.#pick(['equals', 'gt', 'startsWith'])]: this.#pick(NAMES) } },
        { rank: this.#pick([{ equals: this.#rank() }, { gte: 2 }, { not: { equals: 1 } }]) },
        { zone: { equals: this.#pick(['mine', 'hidden']) } },
        { [keyName(model)]: { in: this.#times(1, 4, () => this.#anyId()) } },
      ]);
    if (depth === 0 || this.#chance(0.2)) return scalar();
    if (this.#chance(0.3)) {
      return { [this.#pick(['AND', 'OR', 'NOT'])]: [this.#where(model, depth), this.#where(model, depth - 1)] };
    }
    const [name, [target]] = this.#pick(Object.entries(RELATIONS[model]));
    const inner = this.#where(target, depth - 1);
    if (isList(name)) return { [name]: { [this.#pick(['some', 'every', 'none'])]: this.#chance(0.2) ? {} : inner } };
    return { [name]: this.#pick([inner, { is: inner }, { isNot: inner }, { is: null }, { isNot: null }]) };
  }

  #order(model, depth) {
    const direction = this.#pick(['asc', 'desc']);
    if (depth === 0 || this.#chance(0.3)) return { [this.#pick(['name', 'rank'])]: direction };
    const [name, [target]] = this.#pick(Object.entries(RELATIONS[model]));
    return { [name]: isList(name) ? { _count: direction } : this.#order(target, depth - 1) };
  }

  /** `implied` is the model of the row that this one is nested in. */
  #data(model, action, depth, implied) {
    const data = { name: this.#pick(NAMES) };
    if (action === 'create') Object.assign(data, { [keyName(model)]: ++this.#lastId, zone: 'mine' });
    else if (this.#chance(0.05)) data[keyName(model)] = ++this.#lastId;
    if (this.#chance(0.08)) data.zone = this.#pick(['shared', 'hidden']);
    if (this.#chance(0.3)) data.rank = this.#rank();
    for (const [name, [target, key]] of Object.entries(RELATIONS[model])) {
      const needed = action === 'create' && key && isRequired(model);
      if (target === implied || (!needed && this.#chance(0.7))) continue;
      if (key && (depth === 0 || this.#chance(0.5))) data[key] = this.#anyId();
      else if (depth > 0) data[name] = this.#nested(model, name, target, depth - 1);
    }
    return data;
  }

  #nested(model, name, target, depth) {
    const word = this.#pick(['create', 'connect', 'disconnect']);
    const value = word === 'create' ? this.#data(target, 'create', depth, model) : this.#key(target);
    if (isList(name)) return { [word]: [value] };
    return { [word]: word === 'disconnect' || value };
  }

  #key(model) {
    return { ...(model === 'Seat' && { teamId: this.#anyId() }), [keyName(model)]: this.#anyId() };
  }

  #anyId() {
    return this.#pick(this.#chance(0.7) ? VISIBLE : [...ANCHORS, ...OPTIONAL]);
  }

  #rank() {
    return this.#pick([null, 1, 2, 3]);
  }

  #times(least, most, make) {
    return Array.from({ length: least + Math.floor(this.#next() * (most - least + 1)) }, make);
  }

  #pick(choices) {
    return choices[Math.floor(this.#next() * choices.length)];
  }

  #chance(probability) {
    return this.#next() < probability;
  }

  /** Mulberry32. */
  #next() {
    this.#state = (this.#state + 0x6d2b79f5) | 0;
    let bits = Math.imul(this.#state ^ (this.#state >>> 15), 1 | this.#state);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), 61 | bits);
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  }
}

// Seeded random schemas and rows. Values are in the API's form, from small pools, so that ties and nulls are common.
import { Decimal } from '@prisma/client-runtime-utils';

export const POOLS = {
  String: ['', 'a', 'ab', 'Ab', 'b', 'a%', 'a_b', "it's", 'a\\b', '[a]*', '"q"', 'é', 'É', '𝄞'],
  Int: [-2147483648, -1, 0, 1, 2, 7, 2147483647],
  BigInt: ['-9007199254740993', '0', '3', '9007199254740993', '9007199254740994'],
  Float: [-2.5, 0, 0.125, 1, 1024.5, 3e9],
  Decimal: ['-0.1', '0', '0.1', '0.2', '19.99', '100', '123456789.12345'],
  Boolean: [false, true],
  DateTime: [
    '1969-12-31T23:59:59.999Z',
    '2024-02-29T00:00:00.000Z',
    '2024-02-29T00:00:00.010Z',
    '2999-01-01T12:00:00.000Z',
  ],
  Json: [{ a: [1, null, 'x'] }, [], 'text', 1.5, true, { 'ü"': {} }],
  Bytes: ['', 'AA==', 'AAE=', '/w=='],
  Shade: ['DARK', 'LIGHT', 'PALE'],
};

const KEYS = [['Int'], ['String'], ['Int', 'String'], ['BigInt'], ['DateTime', 'Int']];
const NAMES = ['Ant', 'Bat', 'Cat', 'Dog'];

export function randomness(seed) {
  let state = Math.imul(seed, 0x9e3779b1);
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let t = Math.imul(state ^ (state >>> 15), 1 | state);
    t ^= t + Math.imul(t ^ (t >>> 7), 61 | t);
    return ((t ^ (t >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (n) => Math.floor(next() * n);
  const shuffle = (items) =>
    items
      .map((item) => [next(), item])
      .sort(([a], [b]) => a - b)
      .map(([, item]) => item);
  return {
    below,
    shuffle,
    chance: (p) => next() < p,
    pick: (items) => items[below(items.length)],
    some: (items, most) => shuffle(items).slice(0, 1 + below(most)),
  };
}

/** Four models that have every scalar type, and every kind of key and relation, between them. */
export function randomModels(random) {
  const keys = [KEYS[0], KEYS[1], ...random.shuffle(KEYS.slice(2))];
  const types = random.shuffle(Object.keys(POOLS));
  const models = NAMES.map((name, m) => {
    const key = keys[m].map((type, i) => ({ name: `k${i}`, type, optional: false }));
    const own = Array.from({ length: 5 }, (_, i) => types[(m * 5 + i) % types.length]).map((type, i) => ({
      name: `f${i}`,
      type,
      optional: random.chance(0.6),
    }));
    return { name, key, fields: [...key, ...own], relations: [], rows: [] };
  });

  let count = 0;
  function relate(model, target, kind) {
    const id = `r${count++}`;
    const optional = kind !== 'required';
    const from = kind === 'many' ? [] : target.key.map(({ name, type }) => ({ name: id + name, type, optional }));
    model.fields.push(...from);
    const links = [];
    model.relations.push({ id, name: id, target, list: kind === 'many', kind, from, links, side: 0 });
    target.relations.push({ id, name: `${id}Back`, target: model, list: kind !== 'one', kind, links, side: 1 });
  }
  relate(models[0], models[1], 'many');
  relate(models[3], models[2], 'required');
  relate(models[2], random.pick(models.slice(0, 2)), 'required');
  const own = random.pick(models);
  relate(own, own, 'optional');
  for (const kind of ['one', 'optional', 'optional']) relate(...random.shuffle(models).slice(0, 2), kind);
  return models;
}

export function schemaOf(models, random) {
  const list = (fields) => `[${fields.map(({ name }) => name).join(', ')}]`;
  const blocks = models.map(({ name, key, fields, relations }) => {
    const lines = fields.map((field) => {
      const mapped = random.chance(0.3) ? ` @map("${field.name} col")` : '';
      return `${field.name} ${field.type}${field.optional ? '?' : ''}${key.length === 1 && key[0] === field ? ' @id' : ''}${mapped}`;
    });
    for (const { id, name: field, target, list: many, kind, from } of relations) {
      const keyed = from?.length > 0 ? `, fields: ${list(from)}, references: ${list(target.key)}` : '';
      lines.push(`${field} ${target.name}${many ? '[]' : kind === 'required' ? '' : '?'} @relation("${id}"${keyed})`);
      if (keyed && kind === 'one') lines.push(`@@unique(${list(from)})`);
    }
    if (key.length > 1) lines.push(`@@${random.pick(['id', 'unique'])}(${list(key)})`);
    if (random.chance(0.5)) lines.push(`@@map("${name.toLowerCase()} table")`);
    return `model ${name} {\n  ${lines.join('\n  ')}\n}\n`;
  });
  return `enum Shade {\n  DARK @map("a dark")\n  LIGHT @map("b")\n  PALE @map("c")\n}\n${blocks.join('')}`;
}

/** Gives each model `rows`, and each relation `links`: the pairs of rows that it joins. */
export function fillRows(models, random) {
  for (const model of models) {
    const rows = Array.from({ length: 14 }, () => {
      const value = ({ type, optional }) => (optional && random.chance(0.3) ? null : random.pick(POOLS[type]));
      return Object.fromEntries(model.fields.map((field) => [field.name, value(field)]));
    });
    model.rows = [...new Map(rows.map((row) => [JSON.stringify(keyOf(model, row)), row])).values()];
  }
  for (const model of models) {
    for (const { target, kind, from, links } of model.relations.filter(({ side }) => side === 0)) {
      const free = random.shuffle(target.rows);
      for (const row of model.rows) {
        const others =
          kind === 'many'
            ? random.some(target.rows, 4)
            : kind === 'one'
              ? free.splice(0, 1)
              : random.some(target.rows.slice(0, 4), 1);
        const linked = kind !== 'required' && random.chance(0.3) ? [] : others;
        links.push(...linked.map((other) => [row, other]));
        from.forEach(({ name }, i) => (row[name] = linked[0]?.[target.key[i].name] ?? null));
      }
    }
  }
}

export const keyOf = ({ key }, row) => Object.fromEntries(key.map(({ name }) => [name, row[name]]));

const STORED = {
  BigInt,
  Decimal: (text) => new Decimal(text),
  Bytes: (text) => new Uint8Array(Buffer.from(text, 'base64')),
};

/** Writes the rows through Prisma: first with no optional foreign keys, since those form cycles. */
export async function storeRows(models, db) {
  const stored = (fields, row) =>
    Object.fromEntries(
      fields
        .filter(({ name }) => row[name] !== null)
        .map(({ name, type }) => [name, (STORED[type] ?? ((v) => v))(row[name])]),
    );
  const where = ({ key }, row) => (key.length === 1 ? stored(key, row) : { k0_k1: stored(key, row) });
  const later = (model) => model.relations.filter(({ side, kind }) => side === 0 && kind !== 'required');
  for (const model of models) {
    const fields = model.fields.filter((field) => !later(model).some(({ from }) => from.includes(field)));
    await db[model.name.toLowerCase()].createMany({ data: model.rows.map((row) => stored(fields, row)) });
  }
  for (const model of models) {
    for (const { name, target, links, from, list } of later(model)) {
      for (const [row, other] of links) {
        const data = list ? { [name]: { connect: where(target, other) } } : stored(from, row);
        await db[model.name.toLowerCase()].update({ where: where(model, row), data });
      }
    }
  }
}

// Seeded random schemas and rows.
import { KEYS, KINDS, SHADES } from './column-kinds.js';
import { rank } from './memory-values.js';

const NAMES = ['Ant', 'Bat', 'Cat', 'Dog', 'Eel', 'Hen'];
const ROWS = 16;

/**
 * Models that have every kind of column, key and relation that the engine has, between them. Each also has two fields
 * that no random filter uses: `n` numbers its rows from 0, and `mark` shows which of them an update touched.
 */
export function randomModels(random, engine) {
  const kinds = KINDS[engine];
  const dealt = random.shuffle(Object.values(kinds));
  const fieldOf = (kind, name, more) => ({
    ...kind,
    name,
    column: kind.noCase ? `${name} nocase` : random.chance(0.3) ? `${name} col` : name,
    ...more,
  });

  const models = NAMES.map((name, m) => {
    const key = KEYS[engine][m].map((kind, i) => {
      const values = [...kinds[kind].values, ...Array.from({ length: 8 }, (_, n) => kinds[kind].filler(n))];
      return fieldOf(kinds[kind], `k${i}`, { values, optional: false, inKey: true });
    });
    const own = dealt
      .filter((_, i) => i % NAMES.length === m)
      .map((kind) => fieldOf(kind, kind.kind, { optional: kind.list || random.chance(0.7) }));
    const one = name.toLowerCase();
    const table = random.chance(0.5) ? `${one} table` : name;
    return { name, one, table, key, own, fields: [...key, ...own], relations: [], rows: [] };
  });

  let count = 0;
  function relate(model, target, kind, onDelete) {
    const id = `r${count++}`;
    const optional = kind !== 'required';
    const from = kind === 'many' ? [] : target.key.map((field) => fieldOf(field, id + field.name, { optional }));
    model.fields.push(...from);
    const shared = { id, kind, from, onDelete, links: [] };
    model.relations.push({ ...shared, name: id, target, list: kind === 'many', side: 0 });
    target.relations.push({ ...shared, name: `${id}Back`, target: model, list: kind !== 'one', side: 1 });
  }

  // The first model restricts deletes, and so takes no part in cascades: the engines differ on whether a row that is
  // itself being deleted still restricts.
  const [first, ...rest] = models;
  const other = (than) => random.pick(rest.filter((model) => model !== than));
  relate(first, rest[0], 'many');
  relate(first, other(), 'optional', 'Restrict');
  relate(other(), first, 'optional', 'SetNull');
  rest.forEach((target, i) => relate(other(target), target, i % 2 === 0 ? 'required' : 'optional', 'Cascade'));
  const own = other();
  relate(own, own, 'optional', 'SetNull');
  const tree = other();
  relate(tree, tree, 'optional', 'Cascade');
  relate(other(rest[0]), rest[0], 'one', 'SetNull');
  return models;
}

export function schemaOf(models, random, engine) {
  const list = (fields) => `[${fields.map(({ name }) => name).join(', ')}]`;
  const blocks = models.map(({ name, table, key, fields, relations }) => {
    const lines = fields.map((field) =>
      [
        `${field.name} ${field.type}${field.list ? '[]' : field.optional ? '?' : ''}`,
        key.length === 1 && key[0] === field && '@id',
        field.native && `@db.${field.native}`,
        field.column !== field.name && `@map("${field.column}")`,
      ]
        .filter(Boolean)
        .join(' '),
    );
    lines.push('n Int', 'mark Int');
    for (const { id, name: field, target, list: many, kind, from, side, onDelete } of relations) {
      const holdsKey = side === 0 && from.length > 0;
      const keyed = holdsKey ? `, fields: ${list(from)}, references: ${list(target.key)}, onDelete: ${onDelete}` : '';
      lines.push(`${field} ${target.name}${many ? '[]' : kind === 'required' ? '' : '?'} @relation("${id}"${keyed})`);
      if (holdsKey && kind === 'one') lines.push(`@@unique(${list(from)})`);
    }
    if (key.length > 1) lines.push(`@@${random.pick(['id', 'unique'])}(${list(key)})`);
    if (table !== name) lines.push(`@@map("${table}")`);
    return `model ${name} {\n  ${lines.join('\n  ')}\n}\n`;
  });
  const shades = Object.entries(SHADES).map(([name, stored]) => `  ${name} @map("${stored}")\n`);
  return `datasource db {\n  provider = "${engine}"\n}\nenum Shade {\n${shades.join('')}}\n${blocks.join('')}`;
}

/** Prisma has no word for SQLite's collations, so an app adds them to its migration. */
export const withCollations = (migration) => migration.replaceAll('nocase" TEXT', '$& COLLATE NOCASE');

/** Where letter case is ignored, a foreign key need not be spelled as the key that it points at. */
export function respell(random, field, value) {
  if (field.native !== 'Citext' && !field.noCase) return value;
  const spellings = [value, value.toUpperCase(), value.toLowerCase()];
  return random.pick(spellings.filter((each) => rank(field, each) === rank(field, value)));
}

function randomRows(random, { key, own }) {
  const decks = new Map(
    own.map((field) => [field, random.deck([...field.values, ...(field.optional ? [null, null] : [])])]),
  );
  // The parts of a composite key repeat, so that no one part tells rows apart.
  for (const field of key) decks.set(field, random.deck(key.length > 1 ? field.values.slice(0, 7) : field.values));
  const keys = new Map();
  for (let tries = 0; tries < 3 * ROWS && keys.size < ROWS; tries++) {
    const values = key.map((field) => decks.get(field)());
    keys.set(key.map((field, i) => rank(field, values[i])).join(), values);
  }
  return [...keys.values()].map((values, n) => ({
    n,
    ...Object.fromEntries(key.map(({ name }, i) => [name, values[i]])),
    ...Object.fromEntries(own.map((field) => [field.name, decks.get(field)()])),
  }));
}

/** Gives each model `rows`, and each relation `links`: the pairs of rows that it joins. */
export function fillRows(models, random) {
  for (const model of models) model.rows = randomRows(random, model);
  for (const model of models) {
    for (const { target, kind, from, links, onDelete } of model.relations.filter(({ side }) => side === 0)) {
      const free = random.shuffle(target.rows);
      const parents = free.slice(0, onDelete === 'Restrict' ? 1 : 7);
      const choose = () => {
        if (kind !== 'required' && random.chance(0.3)) return [];
        return kind === 'many'
          ? random.some(target.rows, 4)
          : kind === 'one'
            ? free.splice(0, 1)
            : [random.pick(parents)];
      };
      for (const row of model.rows) {
        const linked = choose();
        links.push(...linked.map((parent) => [row, parent]));
        from.forEach((field, i) => {
          row[field.name] = linked[0] ? respell(random, field, linked[0][target.key[i].name]) : null;
        });
      }
    }
  }
}

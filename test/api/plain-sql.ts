// Writes and reads a random app's tables past Rowhouse, spelling values in the ways that other programs do.
import Database from 'better-sqlite3';
import pg from 'pg';
import { JSON_NULL, SHADES } from './column-kinds.js';
import { isShowable, microsecondsOf } from './memory-values.js';
import { respell } from './random-app.js';

const quoted = (text) => `'${text.replaceAll("'", "''")}'`;
const hex = (base64) => Buffer.from(base64, 'base64').toString('hex');

/** Each gives a time as SQLite may hold it, or nothing if that form cannot hold this time. */
export const SQLITE_TIMES = {
  milliseconds: (iso) => !microsecondsOf(iso) && String(Date.parse(iso)),
  currentTimestamp: (iso) => /^\d.*\.000Z$/.test(iso) && quoted(iso.slice(0, 19).replace('T', ' ')),
  noZone: (iso) => /^\d/.test(iso) && quoted(iso.slice(0, -1).replace('T', ' ')),
  iso: (iso) => quoted(iso),
  prisma: (iso) => quoted(iso.replace('Z', '+00:00')),
  offset(iso) {
    const local = new Date(Date.parse(iso) - 5.5 * 3_600_000).toISOString();
    return /^\d/.test(iso) && quoted(local.replace('Z', `${microsecondsOf(iso)}-05:30`));
  },
};

function postgresTime({ native }, iso) {
  if (/^Time(tz)?\(/.test(native)) return iso.slice(11);
  const [, year, rest] = /^([+-]?\d+)(.*)$/.exec(iso);
  return year > 0
    ? `${String(Number(year)).padStart(4, '0')}${rest}`
    : `${String(1 - year).padStart(4, '0')}${rest} BC`;
}

/** With spaces, keys in any order, escapes, and numbers such as `1.0`. */
function jsonText(random, value) {
  if (value === JSON_NULL) return 'null';
  if (Number.isInteger(value)) return random.pick([`${value}`, `${value}.0`, `${value}e0`]);
  if (typeof value === 'string' && random.chance(0.5)) return JSON.stringify(value).replaceAll('a', '\\u0061');
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[ ${value.map((item) => jsonText(random, item)).join(', ')} ]`;
  const entries = Object.entries(value).map(([key, inner]) => `${jsonText(random, key)} : ${jsonText(random, inner)}`);
  return `{${random.shuffle(entries).join(', ')}}`;
}

function postgresText(random, field, value) {
  if (field.list) {
    const item = (each) =>
      each === null ? 'NULL' : `"${postgresText(random, field.item, each).replace(/["\\]/g, '\\$&')}"`;
    return `{${value.map(item)}}`;
  }
  if (field.type === 'DateTime' && isShowable(field, value)) return postgresTime(field, value);
  if (field.type === 'Json') return jsonText(random, value);
  if (field.type === 'Bytes') return `\\x${hex(value)}`;
  return field.type === 'Shade' ? SHADES[value] : String(value);
}

/** A function that gives a value as an SQL literal. `tally` counts the forms of SQLite's times. */
function literals(random, engine, tally) {
  const nextForm = random.deck(Object.keys(SQLITE_TIMES));
  function time(iso) {
    const form = nextForm();
    const literal = SQLITE_TIMES[form](iso);
    if (literal) tally.add(form);
    return literal || time(iso);
  }

  // SQLite joins rows by what is stored, so a key and the foreign keys that point at it need the same form.
  const keyTimes = new Map();
  const keyTime = (iso) => keyTimes.get(iso) ?? keyTimes.set(iso, time(iso)).get(iso);

  return (field, value) => {
    if (value === null) return 'NULL';
    if (engine === 'postgresql') return quoted(postgresText(random, field, value));
    if (field.type === 'DateTime') return field.inKey ? keyTime(value) : time(value);
    if (field.type === 'Bytes') return `x'${hex(value)}'`;
    if (field.type === 'Json') return quoted(jsonText(random, value));
    if (field.type === 'String' || field.type === 'Shade')
      return quoted(field.type === 'Shade' ? SHADES[value] : value);
    return String(value).replace('Infinity', '9e999');
  };
}

/** Foreign keys are not enforced on this connection, so tables can be filled and emptied in any order. */
async function connect(engine, location) {
  if (engine === 'sqlite') {
    const db = new Database(location);
    db.exec('PRAGMA foreign_keys = OFF; PRAGMA synchronous = OFF');
    return { run: (sql) => db.exec(sql), rows: (sql) => db.prepare(sql).all(), close: () => db.close() };
  }
  const client = new pg.Client(location);
  await client.connect();
  await client.query('SET session_replication_role = replica');
  const run = (sql) => client.query(sql);
  return { run, rows: async (sql) => (await run(sql)).rows, close: () => client.end() };
}

/** `location` is a file's path or a connection string. */
export async function openPlainSql(engine, location, models) {
  const { run, rows, close } = await connect(engine, location);
  const held = (model) => model.relations.filter(({ side }) => side === 0);
  const manyToMany = (model) => held(model).filter(({ kind }) => kind === 'many');
  const tables = models.flatMap((model) => [model.table, ...manyToMany(model).map(({ id }) => `_${id}`)]);
  const forEachTable = (statements) => run(`BEGIN; ${tables.map(statements).join('; ')}; COMMIT`);

  async function insertRows(random, tally) {
    const literal = literals(random, engine, tally);
    const insert = (table, columns, tuples) =>
      run(`INSERT INTO "${table}" ("${columns.join('", "')}") VALUES (${tuples.join('), (')})`);
    const link = ({ key: [field] }, row) => literal(field, respell(random, field, row[field.name]));
    for (const model of models) {
      const { table, fields } = model;
      const tuples = model.rows.map((row) => [row.n, 0, ...fields.map((field) => literal(field, row[field.name]))]);
      await insert(table, ['n', 'mark', ...fields.map(({ column }) => column)], tuples);
      for (const { id, target, links } of manyToMany(model))
        await insert(
          `_${id}`,
          ['A', 'B'],
          links.map(([a, b]) => [link(model, a), link(target, b)]),
        );
    }
  }

  /** What `stateOf` in memory-writes.ts describes, as the database has it. */
  async function state() {
    const found = {};
    for (const model of models) {
      const keys = held(model).filter(({ from }) => from.length > 0);
      const parents = keys.map(({ id, from }) => ` || CASE WHEN "${from[0].column}" IS NULL THEN '' ELSE ' ${id}' END`);
      const lines = await rows(`SELECT n || ' ' || mark${parents.join('')} AS line FROM "${model.table}" ORDER BY n`);
      found[model.name] = lines.map(({ line }) => line);
      for (const { id } of manyToMany(model)) found[id] = (await rows(`SELECT 1 FROM "_${id}"`)).length;
    }
    return found;
  }

  return {
    insertRows,
    state,
    save: () => forEachTable((table, i) => `CREATE TEMP TABLE saved${i} AS SELECT * FROM "${table}"`),
    restore: () => forEachTable((table, i) => `DELETE FROM "${table}"; INSERT INTO "${table}" SELECT * FROM saved${i}`),
    close,
  };
}

import Database from 'better-sqlite3';
import fc from 'fast-check';
import { instantOf } from '../../src/database/sql/stored-time.js';
import { PreparedStatement } from '../../src/database/engines/sqlite/connection/prepared-statement.js';
import { addRangeFunctions } from '../../src/database/engines/sqlite/times/stored-ranges.js';
import { addTimeFunctions, timeNumber } from '../../src/database/engines/sqlite/times/time-functions.js';

const HOUR = 3_600_000;
const START = Date.UTC(2024, 1, 26);
const iso = (time) => new Date(time).toISOString();
const FORMS = [
  (time) => time,
  (time) => iso(time).replace('Z', '+00:00'),
  (time) => iso(time).slice(0, 19).replace('T', ' '),
  (time) => iso(time + 23.5 * HOUR).replace('Z', '+23:30'),
  (time) => iso(time - 23.5 * HOUR).replace('Z', '-23:30'),
  (time) => iso(time),
  (time) => time + 0.5,
  (time) => iso(time).replace('Z', '007Z'),
  (time) => iso(time).slice(0, 10),
  (time) => `${iso(time).slice(0, 10)}T24:30:00-23:59`,
  (time) => `+00${iso(time)}`,
  (time) => `${iso(time)} or so`,
  (time) => `${iso(time).slice(0, 10)} BC`,
];
const ODD_TEXT = [
  '',
  'soon',
  '12:30',
  '2024-02-30 00:00:00',
  '0000-00-00',
  '0000-01-01',
  '9999-12-31T23:00-05:00',
  '99x',
];
const ODD = [...ODD_TEXT, '20240-01-01', '-000001-01-01', 0, -1, 1e17, -1e17, Infinity, -Infinity, Buffer.from('a')];

/** A table, and a count of the rows whose time was read. */
function open(indexes, type = 'DATETIME') {
  const database = new Database(':memory:');
  const counter = { calls: 0 };
  const counting = {
    aggregate: (...args) => database.aggregate(...args),
    function: (name, options, read) => database.function(name, options, (value) => (counter.calls++, read(value))),
  };
  addTimeFunctions(counting);
  addRangeFunctions(database);
  database.function('rowhouse_in_time', () => 1);
  database.exec(`CREATE TABLE "Entry" ("id" INTEGER PRIMARY KEY, "owner" INTEGER, "at" ${type}); ${indexes}`);
  const insert = database.prepare('INSERT INTO "Entry" ("owner", "at") VALUES (?, ?)');
  const fill = database.transaction((rows) => {
    database.exec('DELETE FROM "Entry"');
    for (const row of rows) insert.run(row);
  });
  return { database, counter, fill, prepare: (sql) => new PreparedStatement(database, sql, () => 1) };
}

const BY_TIME = 'CREATE INDEX "by_time" ON "Entry" ("at")';
const BY_OWNER = 'CREATE INDEX "by_owner" ON "Entry" ("owner", "at")';
const [INSTANT, SORTED] = ['rowhouse_instant(t0."at")', 'rowhouse_sort_time(t0."at")'];

const times = fc.tuple(fc.nat(16), fc.constantFrom(0, 0, 1, -1)).map(([n, off]) => START + n * 12 * HOUR + off);
const stored = fc.oneof(
  { weight: 8, arbitrary: fc.tuple(fc.constantFrom(...FORMS), times).map(([form, time]) => form(time)) },
  fc.constantFrom(...ODD),
  fc.constant(null),
);

test('the common forms are read as the general reader reads them', () => {
  const text = fc
    .tuple(
      fc.integer({ min: 1000, max: 9999 }),
      fc.integer({ min: 1, max: 12 }),
      fc.constantFrom(0, 1, 28, 29, 30, 31, 32),
      times,
    )
    .map(
      ([year, ...rest]) =>
        [year, ...rest.slice(0, 2).map((n) => String(n).padStart(2, '0'))].join('-') + iso(rest[2]).slice(10),
    );
  const read = open('').database.prepare('SELECT rowhouse_instant(?)').pluck();
  const agrees = (value) => expect(read.get(value) ?? NaN).toBe(instantOf(value).milliseconds);
  fc.assert(fc.property(text, agrees), { seed: 1, numRuns: 500 });
});

test.each([
  [BY_TIME, 'DATETIME'],
  [BY_OWNER, 'DATETIME'],
  [BY_TIME, 'TEXT'],
  [`${BY_TIME}; ALTER TABLE "Entry" ADD "_rowid_" DEFAULT 1`, 'DATETIME'],
])('the added bounds change no answer, after %s on a %s column', (index, type) => {
  const { database, fill, prepare } = open(index, type);
  const { condition } = fc.letrec((tie) => ({
    comparison: fc
      .tuple(
        fc.constantFrom(INSTANT, SORTED),
        fc.constantFrom('=', '<>', '<', '<=', '>', '>='),
        fc.constantFrom('$1', '$2'),
      )
      .map((parts) => parts.join(' ')),
    other: fc.constantFrom(
      `${INSTANT} IN (SELECT value FROM json_each($3))`,
      `${INSTANT} NOT IN (SELECT value FROM json_each($3))`,
      `${SORTED} IS NULL`,
      't0."at" IS NULL',
      't0."at" IS NOT NULL',
      't0."owner" = 1',
      't0."id" BETWEEN 3 AND 30',
      'EXISTS (SELECT 1 FROM "Entry" t1 WHERE t1."id" = t0."id" + 1 AND rowhouse_instant(t1."at") > $1)',
      'EXISTS (SELECT 1 FROM "Entry" t1 WHERE t0."owner" = t1."owner" AND rowhouse_instant(t1."at") = $2)',
    ),
    joined: fc
      .tuple(tie('condition'), fc.constantFrom('AND', 'AND', 'OR', 'AND NOT'), tie('condition'), fc.boolean())
      .map(([left, word, right, bare]) => (bare ? `${left} ${word} ${right}` : `(${left} ${word} ${right})`)),
    condition: fc.oneof({ maxDepth: 3 }, tie('comparison'), tie('other'), tie('joined')),
  }));
  const where = fc.oneof(
    fc.constantFrom('', 'WHERE t0."owner" = 1'),
    condition.map((sql) => `WHERE ${sql}`),
    condition.map((sql) => `WHERE t0."owner" = 1 AND ${sql}`),
  );
  const page = fc
    .tuple(
      fc.constantFrom('', ' DESC'),
      fc.constantFrom('', ' NULLS FIRST', ' NULLS LAST'),
      fc.constantFrom('', ' DESC'),
      fc.nat(5),
      fc.nat(2),
    )
    .map(
      ([way, nulls, ties, limit, offset]) => `${SORTED}${way}${nulls}, t0."id"${ties} LIMIT ${limit} OFFSET ${offset}`,
    );
  const operand = stored
    .filter((value) => !Buffer.isBuffer(value))
    .map((value) => (value === null ? null : timeNumber(value)));
  const rows = fc.array(fc.tuple(fc.nat(1), stored), { minLength: 15, maxLength: 60 });
  const order = fc.oneof(page, page, fc.constantFrom('t0."id"', 't0."id" DESC LIMIT 3 OFFSET 1'));

  const property = fc.property(
    rows,
    where,
    order,
    fc.array(operand, { minLength: 4 }),
    (given, filter, by, [a, b, ...list]) => {
      fill(given);
      const sql = `SELECT t0."id" FROM "Entry" t0 ${filter} ORDER BY ${by}`;
      const values = [a, b, JSON.stringify(list)];
      const asWritten = database.prepare(sql).raw().all({ 1: a, 2: b, 3: values[2] });
      expect(
        prepare(sql)
          .rows(sql.includes('$') ? values : [])
          .join(),
      ).toBe(asWritten.join());
    },
  );
  fc.assert(property, { seed: 1, numRuns: 400 });
});

describe('in a table of 20,000 times in mixed forms', () => {
  const ROWS = 20_000;
  const middle = START + (ROWS / 2) * HOUR;
  const values = [middle, middle + 10 * HOUR, JSON.stringify([START, middle, START + ROWS * HOUR])];
  const newest = `ORDER BY ${SORTED} DESC NULLS LAST, t0."id" LIMIT 20`;
  let table;
  beforeAll(() => {
    table = open(`${BY_TIME}; ${BY_OWNER}`);
    table.fill(Array.from({ length: ROWS }, (_, i) => [i % 2, FORMS[i % 5](START + i * HOUR)]));
  });

  test.each([
    ['an equality', `WHERE ${INSTANT} = $1`],
    ['a range', `WHERE (${INSTANT} >= $1 AND ${INSTANT} < $2)`],
    ['a list', `WHERE ${INSTANT} IN (SELECT value FROM json_each($3))`],
    ['the newest page', newest],
    ['the oldest page', `ORDER BY ${SORTED}, t0."id" LIMIT 20`],
    [
      'a page after a cursor',
      `WHERE ((${SORTED} <= $1 AND (${SORTED} < $1 OR t0."id" > 5)) OR ${SORTED} IS NULL) ${newest}`,
    ],
    ["one owner's range", `WHERE t0."owner" = 0 AND ${INSTANT} >= $1 AND ${INSTANT} < $2`],
    ["one owner's newest page", `WHERE t0."owner" = 1 ${newest}`],
    ["two owners' range", `WHERE t0."owner" IN (0, 1) AND ${INSTANT} >= $1 AND ${INSTANT} < $2`],
  ])('%s is found through an index', (_name, rest) => {
    const sql = `SELECT t0."id" FROM "Entry" t0 ${rest}`;
    const { database, counter } = table;
    let compiled;
    const watched = { prepare: (text) => database.prepare((compiled = text)) };
    counter.calls = 0;
    expect(new PreparedStatement(watched, sql, () => 1).rows(sql.includes('$') ? values : [])).not.toEqual([]);
    expect(counter.calls).toBeLessThan(1000);
    const plan = database.prepare(`EXPLAIN QUERY PLAN ${compiled}`).all(compiled.match(/\?/g)?.map(() => 0) ?? []);
    const reads = plan.map(({ detail }) => detail).filter((detail) => / t0\b/.test(detail));
    expect(reads.filter((detail) => !/^SEARCH .*\b(at|rowid)[<=>]/.test(detail))).toEqual([]);
  });

  test.each([
    ['a page', `(SELECT t0."id" FROM "Entry" t0 WHERE p."owner" = t0."owner" ${newest})`],
    ['an EXISTS', `EXISTS (SELECT 1 FROM "Entry" t0 WHERE p."owner" = t0."owner" AND ${INSTANT} >= $1)`],
    [
      "Prisma's EXISTS",
      `EXISTS(SELECT t0."owner" FROM "Entry" t0 WHERE (p."owner") = (t0."owner") AND ${INSTANT} >= $1)`,
    ],
  ])('%s of related rows is found through both columns of an index', (_name, subquery) => {
    const sql = `SELECT ${subquery} FROM "Entry" p WHERE p."id" = 1`;
    const { database, counter, fill } = open(BY_OWNER);
    fill(Array.from({ length: 3000 }, (_, i) => [1, middle + i * HOUR]));
    let compiled;
    const watched = { prepare: (text) => database.prepare((compiled = text)) };
    counter.calls = 0;
    expect(new PreparedStatement(watched, sql, () => 1).firstValue(sql.includes('$') ? values : [])).toBeGreaterThan(0);
    expect(counter.calls).toBeLessThan(1000);
    const plan = database.prepare(`EXPLAIN QUERY PLAN ${compiled}`).all(compiled.match(/\?/g)?.map(() => 0) ?? []);
    expect(plan.map(({ detail }) => detail).join()).toContain('(owner=? AND at>? AND at<?)');
  });

  test.each([
    ['most', 1, [2, 3, 4]],
    ['few', ROWS - 2, [ROWS - 1, ROWS]],
  ])('a page by id reads few times when %s rows match', (_name, id, ids) => {
    const page = table.prepare(`SELECT t0."id" FROM "Entry" t0 WHERE ${INSTANT} > $1 ORDER BY t0."id" LIMIT 3`);
    table.counter.calls = 0;
    expect(page.rows([START + (id - 1) * HOUR]).flat()).toEqual(ids);
    expect(table.counter.calls).toBeLessThan(1000);
  });

  test('a page is compiled again once its index is gone', () => {
    const page = table.prepare(`SELECT t0."id" FROM "Entry" t0 ${newest}`);
    expect(page.isCurrent()).toBe(true);
    table.database.exec('DROP INDEX "by_time"');
    expect(page.isCurrent()).toBe(false);
  });
});

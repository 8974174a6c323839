import fc from 'fast-check';
import { engineOf, placeOn, serverAddressOf, redact } from '../../src/database/connection-string.js';
import { isRead, splitStatements } from '../../src/database/sql/statements.js';
import { engines } from '../../src/database/engines/registry.js';

const locate = (url) => engineOf(url).urls.locate(url, '.');

const WHOLE = {
  postgresql: [
    `SELECT 'a;''b', "c;""d"`,
    `SELECT E'a\\';', 'b\\'`,
    `SELECT E'a' -- ;\n '\\';'`,
    'SELECT 1 /* ; /* nested; */ ; */ + 2',
    `SELECT $$;$$, $a$ $$; ' $a$, a$b$c, $1`,
    'SELECT a[1]',
    'DO $$ BEGIN PERFORM 1; END $$',
    'CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT CASE WHEN true THEN 1 END; SELECT 2; END',
    'CREATE RULE r AS ON INSERT TO t DO (SELECT 1; SELECT 2)',
    'BEGIN',
    'END',
  ],
  sqlite: [
    `SELECT 'a;''b\\', "c;", \`d;\`, [e;'], $1`,
    'SELECT 1 /* ; /* not nested; */ + 2',
    'CREATE TEMP TRIGGER t AFTER INSERT ON a BEGIN SELECT CASE WHEN 1 THEN 2 END; DELETE FROM "end"; END',
    'BEGIN',
    'END',
  ],
};

test.each(Object.keys(WHOLE))('a %s script splits back into the statements that made it', (provider) => {
  const divider = fc.constantFrom(';', ';;\r\n', " -- it's; a comment\n;", '; /* "; */ ');
  const script = fc.array(fc.tuple(fc.constantFrom(...WHOLE[provider]), divider));
  const property = fc.property(script, (parts) => {
    expect(splitStatements(`\ufeff${parts.flat().join('')}`, engines[provider].syntax)).toEqual(
      parts.map(([text]) => text),
    );
  });
  fc.assert(property, { seed: 1 });
});

test.each(["SELECT 'a; b", 'SELECT "a; b', 'SELECT $x$ a; b'])('an unclosed quote runs to the end: %s', (sql) => {
  expect(splitStatements(sql, engines.postgresql.syntax)).toEqual([sql]);
});

test.each([
  [true, `/* insert */ SELECT 'delete', "update" FROM t;`],
  [true, 'WITH a AS (SELECT 1) SELECT replace(x, 1, 2), share FROM a'],
  [true, '(SELECT 1) UNION (SELECT 2)'],
  [false, 'WITH gone AS (DELETE FROM t RETURNING *) SELECT * FROM gone'],
  [false, 'WITH a AS (SELECT 1) REPLACE INTO t SELECT * FROM a'],
  [false, 'SELECT * FROM t FOR UPDATE'],
  [false, 'SELECT * FROM t FOR KEY SHARE'],
  [false, 'SELECT * INTO copy FROM t'],
  [false, "SELECT nextval('s')"],
  [false, 'SELECT 1; DROP TABLE t'],
  [false, 'EXPLAIN ANALYZE UPDATE t SET a = 1'],
  [false, 'PRAGMA foreign_keys = OFF'],
  [false, ''],
])('isRead is %s for %s', (expected, sql) => {
  for (const { syntax } of Object.values(engines)) expect(isRead(sql, syntax)).toBe(expected);
});

test.each([
  ['postgresql', true, 'SELECT $$delete$$'],
  ['postgresql', true, 'SELECT 1 /* /* nested */ delete */'],
  ['postgresql', false, "WITH a AS (SELECT x[length($$]'$$)] FROM t) DELETE FROM t"],
  ['postgresql', false, "WITH a AS (SELECT E'\\'') DELETE FROM t"],
  ['sqlite', true, 'SELECT [update], `delete` FROM t'],
  ['sqlite', false, "WITH a AS (SELECT 1 AS [']) DELETE FROM t"],
  ['sqlite', false, 'WITH a AS (SELECT 1) /* /* not nested */ DELETE FROM t'],
])('by the quotes and comments of %s, isRead is %s for %s', (provider, expected, sql) => {
  expect(isRead(sql, engines[provider].syntax)).toBe(expected);
});

describe('a connection string', () => {
  test('names one placement however it is spelled', () => {
    const spellings = [
      'postgresql://a:b@localhost/app',
      'postgres://c@127.0.0.1:5432/%61pp?schema=public&sslmode=disable',
    ];
    expect(new Set(spellings.map((url) => locate(url).location)).size).toBe(1);
    expect(locate(`${spellings[0]}?schema=s`).location).not.toBe(locate(spellings[0]).location);
  });

  test('for a server places a tenant in a database, or in a schema', () => {
    const places = [undefined, 'postgresql://localhost/app', 'postgresql://localhost/app?schema=*'].map((url) =>
      placeOn(url, 'A-1'),
    );
    expect(places.map((url) => locate(url).placement)).toEqual(['SQLITE_FILE', 'POSTGRES_DATABASE', 'POSTGRES_SCHEMA']);
    expect(serverAddressOf(places[2])).toMatchObject({ database: 'app', schema: 'tenant_a1' });
  });

  test.each([
    'postgresql://u:se#cret@localhost/app',
    'postgresql://u:secret@localhost/%zz',
    `postgresql://localhost/${'x'.repeat(64)}?password=secret`,
  ])('that is malformed is refused, and shown without its password: %s', (url) => {
    expect(() => serverAddressOf(url)).toThrow(/malformed|63 bytes/);
    expect(redact(url)).not.toContain('cret');
  });
});

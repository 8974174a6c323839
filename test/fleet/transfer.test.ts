import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { backupTenant } from '../../src/fleet/transfer/backup-tenant.js';
import { moveTenant } from '../../src/fleet/transfer/move-tenant.js';
import { createPostgresDatabase, queryPostgres } from '../support/engines.js';
import { startApp } from '../support/server.js';
import { auditOf, inDatabase, rowsOf, runSql } from './in-database.js';
import { ADD, keepBusy, makeLedger, newUrl, placements, releaseOf, tokensOf, until } from './ledger.js';
import { engineOf } from '../../src/database/connection-string.js';

const ENTRIES = [
  { token: 'empty' },
  {
    token: 'full',
    note: 'Zoë\'s "note"\r\n\\ \t 🧾 \u2028 ',
    side: 'CREDIT',
    amount: '-1234567.891',
    big: '9223372036854775807',
    ratio: 0.1 + 0.2,
    at: '2024-02-29T23:59:59.123Z',
    cleared: true,
    data: { b: [1, 2.5, null, 'é'], a: {} },
    receipt: 'AAEC/f7/',
    accountId: 1,
    undoesId: 1,
  },
  {
    token: 'zero',
    note: '',
    amount: '0',
    big: '-9223372036854775808',
    ratio: 1e300,
    at: '0001-01-01T00:00:00.000Z',
    cleared: false,
    data: 'text',
    receipt: '',
  },
];
const EVERYTHING = `{
  entries { nodes { id token note side amount big ratio at cleared data receipt account { name tags { nodes { id } } } undoes { id } } }
  authUsers { nodes { id email role createdAt } }
}`;
const SIGN_IN =
  'mutation { signIn(email: "ann@example.com", password: "correct horse battery") { accessToken refreshToken } }';

let app, dir;
const events = [];

/** A tenant with every type of value, a user, and a sequence that is past its last row. */
async function filled(slug, placement, password) {
  const client = await app.register(slug, await newUrl(placement));
  await client.data(
    `mutation ($entries: [EntryCreateInput!]!, $password: String) {
      createAuthUser(data: { email: "ann@example.com", role: "owner", password: $password }) { id }
      createAccount(data: { name: "Cash", tags: { create: [{ id: "red" }] } }) { id }
      createEntries(data: $entries) { count }
    }`,
    { entries: ENTRIES.map((entry) => ({ ...entry, undoesId: undefined })), password },
  );
  await runSql(app, slug, `UPDATE "Entry" SET "undoesId" = 3 WHERE token = 'full'`);
  await client.data(ADD, { token: 'deleted' });
  await client.data('mutation { deleteEntry(id: 4) { id } }');
  return client;
}

const mutate = async (field, on = app) => Object.values(await on.admin.data(`mutation { ${field} }`))[0];
const refusal = async (field, on = app) => (await on.admin(`mutation { ${field} }`)).errors?.[0].message;
const backUp = async (slug, on) => (await mutate(`backupTenant(slug: "${slug}") { name }`, on)).name;
const restore = (slug, name, args = '') =>
  `restoreTenant(slug: "${slug}", backup: "${name}" ${args}) { status warnings }`;
const move = (slug, url) => `moveTenant(slug: "${slug}", databaseUrl: "${url}") { status message warnings }`;
const backupPath = (name) => path.join(app.dataDir, 'backups', name);
const DONE = { status: 'SUCCEEDED', warnings: [] };

async function whereIs(slug) {
  const { tenant } = await app.admin.data(
    `{ tenant(slug: "${slug}") { placement { location } keptDatabases { location unfinished } } }`,
  );
  return { location: tenant.placement.location, kept: tenant.keptDatabases };
}

beforeAll(async () => {
  const note = (event) => [event, ({ tenant }) => events.push(`${event} ${tenant.slug}`)];
  dir = await makeLedger();
  app = await startApp({ dir, config: { hooks: Object.fromEntries(['moved', 'restored', 'cloned'].map(note)) } });
});
afterAll(() => app.stop());

describe.each(placements)('a backup of a %s', (_, placement) => {
  const slug = `backup-${placement}`;
  let client, name, before;

  beforeAll(async () => {
    client = await filled(slug, placement);
    await runSql(
      app,
      slug,
      `CREATE TABLE stray (id INTEGER PRIMARY KEY, word TEXT); INSERT INTO stray VALUES (7, 'kept')`,
    );
    before = await client.data(EVERYTHING);
    name = await backUp(slug);
  });

  test('restores every table, and later writes stay in the kept database', async () => {
    await client.data(ADD, { token: 'later' });
    const { location } = await whereIs(slug);
    expect(await mutate(restore(slug, name))).toEqual({ ...DONE, warnings: [expect.stringMatching(/table stray/)] });
    expect(await client.data(EVERYTHING)).toEqual(before);
    expect(await rowsOf(app, slug, 'SELECT * FROM stray')).toEqual([{ id: 7, word: 'kept' }]);
    expect(await client.data(ADD, { token: 'next' })).toEqual({ createEntry: { id: 5 } });
    expect(events).toContain(`restored ${slug}`);

    const undo = await mutate(`backupTenant(slug: "${slug}", from: "${location}") { name }`);
    await mutate(restore(slug, undo.name));
    expect(await tokensOf(client)).toEqual(['empty', 'full', 'later', 'zero']);
  });

  test('reads one snapshot, and lets writers commit meanwhile', async () => {
    const tenant = await app.fleet.catalog.tenants.bySlug(slug);
    const [before, seen] = [await tokensOf(client), []];
    const read = (tables) =>
      tables.snapshot(async (layout) => {
        await client.data(ADD, { token: 'meanwhile' });
        const table = layout.tables.find(({ name }) => name === 'Entry');
        for await (const rows of tables.read(table, [{ name: 'token' }])) seen.push(...rows.flat());
      });
    await inDatabase(app, slug, (db) =>
      engineOf(tenant.databaseUrl).transfer.withTables(db, tenant.databaseUrl, app.dataDir, read),
    );
    expect(seen.sort()).toEqual(before);
  });
});

describe('a backup file', () => {
  let client, bytes, lines, place, id;

  function sealed(body) {
    const text = `${body.join('\n')}\n`;
    return gzipSync(`${text}${JSON.stringify({ rows: 0, sha256: createHash('sha256').update(text).digest('hex') })}\n`);
  }
  const withHeader = (change) =>
    sealed([JSON.stringify({ ...JSON.parse(lines[0]), ...change }), ...lines.slice(1, -1)]);
  const withRows = (from, to) => sealed(lines.slice(0, -1).map((line) => line.replace(from, to)));

  beforeAll(async () => {
    client = await filled('files', 'file');
    await mutate('backupTenant(slug: "files", name: "good") { name }');
    bytes = fs.readFileSync(backupPath('good'));
    lines = gunzipSync(bytes).toString().trimEnd().split('\n');
    await client.data(ADD, { token: 'later' });
    place = await whereIs('files');
    ({ id } = await app.fleet.catalog.tenants.bySlug('files'));
  });

  test('has the documented form, and only its owner can read it', async () => {
    expect(JSON.parse(lines[0])).toMatchObject({
      format: 'rowhouse-backup',
      version: 1,
      provider: 'sqlite',
      migrations: ['0001_init'],
    });
    expect(JSON.parse(lines.at(-1))).toEqual({
      rows: lines.filter((line) => line.startsWith('[')).length,
      sha256: createHash('sha256')
        .update(`${lines.slice(0, -1).join('\n')}\n`)
        .digest('hex'),
    });
    expect(fs.statSync(backupPath('good')).mode & 0o077).toBe(0);
    expect((await app.admin.data('{ backups(slug: "files") { name version bytes } }')).backups).toEqual([
      { name: 'good', version: '0001_init', bytes: bytes.length },
    ]);
  });

  test.each([
    ['is empty', () => '', /is empty/],
    ['is something else', () => 'slug,name\n', /not a Rowhouse backup/],
    ['is cut short', () => bytes.subarray(0, -40), /damaged: .*it is cut short/],
    ['has a flipped bit', () => bytes.map((byte, index) => (index === bytes.length - 90 ? byte ^ 4 : byte)), /damaged/],
    ['has lost its last line', () => gzipSync(lines.slice(0, -1).join('\n')), /damaged: it is cut short/],
    ['has lost a row', () => gzipSync(lines.filter((line) => !line.includes('"zero"')).join('\n')), /checksum/],
    ['has a changed value', () => gzipSync(lines.join('\n').replace('"Cash"', '"Cosh"')), /checksum/],
    ['is two backups in one', () => Buffer.concat([bytes, bytes]), /goes on after its checksum/],
    ['has a newer format', () => withHeader({ version: 2 }), /format 2.*Upgrade Rowhouse/],
    ["has newer tables of Rowhouse's", () => withHeader({ tenantFormat: 99 }), /newer Rowhouse/],
    ['has a migration that the app lacks', () => withHeader({ migrations: ['0001_init', '0009_new'] }), /0009_new/],
    ["is another tenant's", () => withHeader({ tenant: { id: 'x', slug: 'globex', name: '' } }), /is of "globex"/],
    ['has rows that the tables refuse', () => withRows('"zero"', '"full"'), /Entry does not accept its rows/],
    ['has a row with too few cells', () => withRows(/^\[3,"zero".*/, '[3,"zero"]'), /damaged/],
  ])('that %s is refused, and changes nothing', async (_, content, message) => {
    fs.writeFileSync(backupPath('bad'), content());
    expect(await refusal(restore('files', 'bad'))).toMatch(message);
    expect(await whereIs('files')).toEqual(place);
    expect(await tokensOf(client)).toContain('later');
    await client.data('mutation { updateEntry(id: 1, data: { cleared: true }) { id } }');
    expect(fs.readdirSync(app.dataDir, { recursive: true }).filter((file) => file.includes(`${id}_`))).toEqual([]);
  });

  test('cannot be named outside its folder, or written over', async () => {
    fs.symlinkSync(backupPath('good'), backupPath('link'));
    expect(await refusal(restore('files', '../catalog.db'))).toMatch(/no folder/);
    expect(await refusal(restore('files', 'link'))).toMatch(/not an ordinary file/);
    expect(await refusal('backupTenant(slug: "files", name: "../x") { name }')).toMatch(/no folder/);
    expect(await refusal('backupTenant(slug: "files", name: "good") { name }')).toMatch(/already/);
  });

  test('is not left half written, and what a killed one left is cleared away', async () => {
    const [abandoned, live] = ['0', '1'].map((digit) => backupPath(`.rowhouse-${digit.repeat(16)}.partial`));
    for (const file of [abandoned, live]) fs.writeFileSync(file, '');
    fs.utimesSync(abandoned, 0, 0);
    const expected = fs.readdirSync(backupPath('')).filter((name) => backupPath(name) !== abandoned);
    const stop = new AbortController();
    const options = { signal: stop.signal, onProgress: ({ done }) => done > 0 && stop.abort() };
    await expect(backupTenant(app.fleet, { slug: 'files' }, options)).rejects.toThrow(/cancelled/);
    expect(fs.readdirSync(backupPath(''))).toEqual(expected);
  });

  test('restores to a namesake in a new catalog, and to another tenant only when told to', async () => {
    const other = await app.register('other');
    await mutate(restore('other', 'good', 'otherTenant: true'));
    expect(await tokensOf(other)).toEqual(['empty', 'full', 'zero']);
    fs.writeFileSync(backupPath('namesake'), withHeader({ tenant: { id: 'x', slug: 'other', name: '' } }));
    expect(await mutate(restore('other', 'namesake'))).toEqual(DONE);
  });

  test('restores after a download has unpacked it, onto PostgreSQL, when the database is lost', async () => {
    const expected = (await client.data(EVERYTHING)).entries.nodes[1];
    fs.writeFileSync(backupPath('unpacked'), `\uFEFF${lines.join('\r\n')}`);
    await app.fleet.databases.drop((await app.fleet.catalog.tenants.bySlug('files')).databaseUrl);
    const run = await mutate(restore('files', 'unpacked', `databaseUrl: "${await newUrl('schema')}"`));
    expect(run.warnings).toEqual([expect.stringMatching(/could not be made read-only/)]);
    expect((await client.data(EVERYTHING)).entries.nodes[1]).toEqual(expected);
    expect(await mutate('deleteBackup(name: "unpacked")')).toBe(true);
    expect(fs.existsSync(backupPath('unpacked'))).toBe(false);
  });

  test('is migrated forward before the switch, and not switched to if that fails', async () => {
    const release = releaseOf(dir, { '0002_unique': 'CREATE UNIQUE INDEX notes ON "Entry" (note)' });
    const next = await startApp({ dir: release, env: app.env });
    try {
      fs.writeFileSync(backupPath('clash'), withRows('[1,"empty",null', '[1,"empty",""'));
      const before = await whereIs('files');
      expect(await refusal(restore('files', 'clash'), next)).toMatch(/0002_unique failed on the new database/);
      expect(await whereIs('files')).toEqual(before);
      await mutate(restore('files', 'good'), next);
      expect((await next.admin.data('{ tenant(slug: "files") { version } }')).tenant.version).toBe('0002_unique');
      expect(await tokensOf(next.tenant('files', client.key))).toEqual(['empty', 'full', 'zero']);
    } finally {
      await next.stop();
    }
  });
});

describe('credentials', () => {
  let client, tokens;

  beforeAll(async () => {
    client = await filled('source', 'file', 'correct horse battery');
    tokens = (await app.at(client.host).data(SIGN_IN)).signIn;
  });

  const refresh = (host) =>
    app.at(host)(`mutation { refreshSession(refreshToken: "${tokens.refreshToken}") { expiresIn } }`);

  test.each(placements)("a clone in a %s has the source's data, and none of its credentials", async (_, placement) => {
    const slug = `clone-${placement}`;
    const { apiKey } = await mutate(
      `cloneTenant(slug: "source", newSlug: "${slug}", databaseUrl: "${await newUrl(placement)}") { apiKey }`,
    );
    const clone = app.tenant(slug, apiKey);
    expect(await clone.data(EVERYTHING)).toEqual(await client.data(EVERYTHING));
    for (const [host, credential] of [
      [clone.host, client.key],
      [clone.host, tokens.accessToken],
      [client.host, apiKey],
    ]) {
      expect((await app.at(host, credential)(EVERYTHING)).status).toBe(401);
    }
    expect((await refresh(clone.host)).code).toBe('UNAUTHENTICATED');
    expect((await clone.data('{ authUsers { nodes { hasPassword } } }')).authUsers.nodes).toEqual([
      { hasPassword: false },
    ]);
    await clone.data(ADD, { token: 'own' });
    expect(await tokensOf(client)).not.toContain('own');
    expect(events).toContain(`cloned ${slug}`);
    expect(await refusal(`cloneTenant(slug: "source", newSlug: "${slug}") { apiKey }`)).toMatch(slug);
  });

  test('a move to PostgreSQL keeps users signed in, and a restore signs them out but keeps their passwords', async () => {
    const user = app.at(client.host, tokens.accessToken);
    await mutate(move('source', await newUrl('schema')));
    expect((await user(EVERYTHING)).errors).toBeUndefined();
    await mutate(restore('source', await backUp('source')));
    expect((await refresh(client.host)).code).toBe('UNAUTHENTICATED');
    await until(async () => (await user(EVERYTHING)).status === 401);
    await app.at(client.host).data(SIGN_IN);
  });
});

describe('a move', () => {
  test('between any two placements on SQLite and PostgreSQL keeps every value and every acknowledged write, and fences the source', async () => {
    const client = await filled('nomad', 'file');
    const before = await client.data(EVERYTHING.replace('entries', 'entries(first: 3)'));
    const load = keepBusy(client, { pause: 40 });
    // This walk takes each of the nine pairs once.
    for (const placement of [
      'file',
      'database',
      'database',
      'schema',
      'schema',
      'file',
      'schema',
      'database',
      'file',
    ]) {
      const source = await app.fleet.catalog.tenants.bySlug('nomad');
      expect(await mutate(move('nomad', await newUrl(placement)))).toMatchObject(DONE);
      await load.wrote();
      expect(await client.data(EVERYTHING.replace('entries', 'entries(first: 3)'))).toEqual(before);
      await app.fleet.databases.maintain(source, async (db) => {
        expect(await db.rows(`SELECT id FROM "Entry" WHERE token = 'full'`)).toEqual([{ id: 2 }]);
        await expect(db.script(`INSERT INTO "Tag" VALUES ('stale')`)).rejects.toThrow('takes no writes');
      });
    }
    await load.stop();
    expect(load.faults).toEqual([]);
    expect(await tokensOf(client)).toEqual(['empty', 'full', 'zero', ...load.acknowledged].sort());
    expect((await whereIs('nomad')).kept).toHaveLength(9);
    expect(await auditOf(app, 'tenant.moved')).toContainEqual(
      expect.objectContaining({ actor: 'admin', slug: 'nomad' }),
    );
    expect(events).toContain('moved nomad');
  });

  test('to PostgreSQL and back never hands out an id again, and a kept database can be discarded', async () => {
    const client = await filled('numbers', 'file');
    const source = await app.fleet.catalog.tenants.bySlug('numbers');
    for (const [index, placement] of ['schema', 'schema', 'file', 'file'].entries()) {
      await mutate(move('numbers', await newUrl(placement)));
      expect(await client.data(ADD, { token: 'next' })).toEqual({ createEntry: { id: 5 + index } });
      await client.data(`mutation { deleteEntry(id: ${5 + index}) { id } }`);
    }
    const discard = (location) => `discardDatabase(slug: "numbers", location: "${location}") { slug }`;
    expect(await refusal(discard((await whereIs('numbers')).location))).toMatch(/no kept database/);
    await mutate(discard(source.location));
    expect(await app.fleet.databases.exists(source.databaseUrl)).toBe(false);
  });

  test.each([
    [
      'file',
      'schema',
      `UPDATE "Entry" SET note = 'a' || char(0) WHERE id = 2`,
      /Entry.note \(where id = 2\) holds a NUL/,
    ],
    [
      'file',
      'schema',
      `UPDATE "Entry" SET at = '2024-01-01 00:00:00.1234' WHERE id = 2`,
      /would change values of Entry.at/,
    ],
    ['file', 'schema', `UPDATE "Entry" SET side = 'SIDEWAYS'`, /Entry does not accept its rows.*SIDEWAYS/],
    [
      'schema',
      'file',
      `UPDATE "Entry" SET amount = 0.12345678901234567890123 WHERE id = 2`,
      /Entry.amount .* more digits/,
    ],
    ['schema', 'schema', `ALTER TABLE "Entry" ADD extra text`, /do not make the column Entry.extra/],
  ])('with PostgreSQL, from a %s to a %s is refused, and undone, after %s', async (from, to, sql, message) => {
    const slug = `unfit-${createHash('sha1').update(sql).digest('hex').slice(0, 6)}`;
    const client = await filled(slug, from);
    await runSql(app, slug, sql);
    const [place, url] = [await whereIs(slug), await newUrl(to)];
    expect(await refusal(move(slug, url))).toMatch(message);
    expect(await whereIs(slug)).toEqual(place);
    expect(await app.fleet.databases.exists(url)).toBe(false);
    await client.data(ADD, { token: 'still writable' });
  });

  test.each(['prepare', 'fence', 'read', 'load', 'verify', 'switch'])('cancelled at "%s" is undone', async (at) => {
    const client = await app.register(`cancel-${at}`);
    const place = await whereIs(client.slug);
    const stop = new AbortController();
    const options = { signal: stop.signal, onProgress: ({ step }) => step === at && stop.abort() };
    await expect(
      moveTenant(app.fleet, { slug: client.slug, databaseUrl: await newUrl('file') }, options),
    ).rejects.toThrow(/cancelled/);
    expect(await whereIs(client.slug)).toEqual(place);
    await client.data(ADD, { token: 'still writable' });
  });

  test('refuses a target that holds anything, in any PostgreSQL schema', async () => {
    await app.register('picky');
    const [neighbour, occupied] = [await newUrl('file'), await createPostgresDatabase()];
    await app.register('neighbour', neighbour);
    await queryPostgres(occupied, 'CREATE SCHEMA legacy; CREATE TABLE legacy.notes (id int)');
    expect(await refusal(move('picky', neighbour))).toMatch(/belongs to the tenant "neighbour"/);
    expect(await refusal(move('picky', app.fleet.settings.catalogUrl))).toMatch(/catalog/);
    expect(await refusal(move('picky', occupied))).toMatch(/has tables, such as legacy.notes/);
    expect(await refusal('moveTenant(slug: "picky", server: "nowhere") { id }')).toMatch(/no server "nowhere"/);
    expect(await refusal('moveTenant(slug: "picky") { id }')).toMatch(/either a connection string or a server/);
  });

  test('that fails can be tried again into the empty PostgreSQL database that it was given', async () => {
    const client = await filled('given', 'file');
    const url = await createPostgresDatabase();
    await runSql(app, 'given', `UPDATE "Entry" SET side = 'SIDEWAYS'`);
    expect(await refusal(move('given', url))).toMatch(/SIDEWAYS/);
    expect((await whereIs('given')).kept).toMatchObject([{ unfinished: true }]);
    await client.data('mutation { updateEntries(where: { id: { gt: 0 } }, data: { side: DEBIT }) { count } }');
    expect(await mutate(move('given', url))).toMatchObject(DONE);
    expect((await mutate(move('given', url))).message).toMatch(/already/);
    expect(await queryPostgres(url, 'SELECT count(*)::int AS n FROM "Entry"')).toEqual([{ n: 3 }]);
  });

  test("copies and fences a PostgreSQL database's other schemas, but not a neighbour's", async () => {
    const [url, target] = [await createPostgresDatabase(), await newUrl('database')];
    await app.register('wide', url);
    await queryPostgres(
      url,
      `CREATE SCHEMA audit; CREATE TABLE audit.log (id serial PRIMARY KEY, tags text[]); INSERT INTO audit.log (tags) VALUES ('{a,"b c"}');
       CREATE SCHEMA other; CREATE TABLE other._prisma_migrations (id text); CREATE TABLE other.secrets (id int)`,
    );
    await mutate(move('wide', target));
    await queryPostgres(target, `INSERT INTO audit.log (tags) VALUES ('{}')`);
    expect(await queryPostgres(target, 'SELECT * FROM audit.log')).toEqual([
      { id: 1, tags: ['a', 'b c'] },
      { id: 2, tags: [] },
    ]);
    expect(await queryPostgres(target, `SELECT FROM pg_namespace WHERE nspname = 'other'`)).toEqual([]);
    await expect(queryPostgres(url, 'DELETE FROM audit.log')).rejects.toThrow('rowhouse_fenced');
    await queryPostgres(url, 'INSERT INTO other.secrets VALUES (1)');
  });

  test('between SQLite files keeps full-text indexes and values of the wrong type', async () => {
    const client = await filled('odd', 'file');
    await runSql(
      app,
      'odd',
      `CREATE VIRTUAL TABLE search USING fts5(body); INSERT INTO search VALUES ('hello world');
       UPDATE "Entry" SET note = CAST(x'ff80' AS TEXT), big = 'many', ratio = 9e999 WHERE id = 1`,
    );
    const odd = `SELECT hex(note) AS note, big, ratio, (SELECT body FROM search('hello')) AS found FROM "Entry" WHERE id = 1`;
    await mutate(move('odd', await newUrl('file')));
    expect(await rowsOf(app, 'odd', odd)).toEqual([
      { note: 'FF80', big: 'many', ratio: Infinity, found: 'hello world' },
    ]);
    expect(await inDatabase(app, client.slug, (db) => db.isFenced())).toBe(false);
  });
});

import { withTenantLock } from '../../src/fleet/tenants/tenant-lock.js';
import { openRuntime } from '../../src/runtime/runtime.js';
import { ADD, keepBusy, makeLedger, newUrl, releaseOf, tokensOf, until } from '../fleet/ledger.js';
import { inDatabase, rowsOf } from '../fleet/in-database.js';
import { createPostgresDatabase, queryPostgres } from '../support/engines.js';
import { cli, launch, makeEnv, serve } from '../support/process.js';

const PRELOAD = `--import=${new URL('./kill-at.js', import.meta.url)}`;

describe.each([
  ['sqlite', ['file', 'schema']],
  ['postgresql', ['database', 'file']],
])('with a %s catalog', (catalog, placements) => {
  let dir, env, server, runtime;

  /** Runs a command that must reach the point, and die there. */
  async function killAt(points, args, cwd = dir) {
    const { closed, output } = launch(cwd, args, { ...env, NODE_OPTIONS: PRELOAD, KILL_AT: JSON.stringify(points) });
    const [, signal] = await closed;
    if (signal !== 'SIGKILL') throw new Error(`It never reached ${points}:\n${output.stdout}${output.stderr}`);
  }

  const entryOf = (slug) => runtime.fleet.catalog.tenants.bySlug(slug);
  const tokensIn = (placement) =>
    runtime.fleet.databases.maintain(placement, async (db) =>
      (await db.rows('SELECT token FROM "Entry"')).map(({ token }) => token),
    );
  const expectFenced = (placement) =>
    runtime.fleet.databases.maintain(placement, (db) =>
      expect(db.script(`INSERT INTO "Tag" VALUES ('stale')`)).rejects.toThrow('takes no writes'),
    );

  /** Runs `work` under concurrent writes, which must be flowing again when it ends. Returns those acknowledged. */
  async function underLoad(client, work) {
    const load = keepBusy(client, { pause: 80 });
    try {
      await load.wrote();
      await work(load);
      await load.wrote();
    } finally {
      await load.stop();
    }
    expect(load.faults).toEqual([]);
    return load.acknowledged;
  }

  beforeAll(async () => {
    [dir, env] = [await makeLedger(), await makeEnv({ catalog })];
    server = await serve(dir, { ...env, LOG_LEVEL: 'error' });
    runtime = await openRuntime({ dir, env });
  });
  afterAll(() => Promise.all([server.stop(), runtime.close()]));

  const INSIDE_SWITCH = ['^switch', 'INSERT INTO rowhouse_audit'];

  describe('a move', () => {
    let client,
      turn = 0;
    beforeAll(async () => (client = await server.register('nomad', await newUrl(placements[0]))));

    test.each([
      [['^prepare', '_rowhouse_marker']],
      [['^prepare', 'CREATE TABLE "Entry"']],
      [['^fence', 'CREATE.* TRIGGER']],
      [['^read']],
      [['^load', 'INTO "Entry"']],
      [['^verify']],
      [['^switch']],
      [INSIDE_SWITCH],
      [['^finish']],
    ])('killed at %j is finished by a rerun, with no write lost', async (points) => {
      const [source, before] = [await entryOf('nomad'), await tokensOf(client)];
      const url = (await newUrl(placements[(turn += 1) % 2])).replace('file:', `file:${env.ROWHOUSE_DATA_DIR}/`);
      const acknowledged = await underLoad(client, async () => {
        await killAt(points, ['tenant', 'move', 'nomad', '--database-url', url]);
        await server.admin.data('mutation ($url: String) { moveTenant(slug: "nomad", databaseUrl: $url) { id } }', {
          url,
        });
      });

      const target = await entryOf('nomad');
      expect(target.location).not.toBe(source.location);
      expect((await tokensIn(target)).sort()).toEqual([...before, ...acknowledged].sort());
      await expectFenced(source);
      const { tenant } = await server.admin.data('{ tenant(slug: "nomad") { keptDatabases { unfinished } } }');
      expect(tenant.keptDatabases).toEqual(Array(turn).fill({ unfinished: false }));
    });

    test('killed behind its fence serves reads and refuses writes, until `tenant recover` gives it up', async () => {
      const [source, url] = [await entryOf('nomad'), await newUrl('schema')];
      await killAt(['^verify'], ['tenant', 'move', 'nomad', '--database-url', url]);
      expect((await tokensOf(client)).length).toBeGreaterThan(0);
      expect(await client(ADD, { token: 'refused' })).toMatchObject({ status: 503, code: 'TENANT_UNAVAILABLE' });

      expect(await cli(dir, ['tenant', 'recover', 'nomad'], env)).toMatchObject({ code: 0 });
      await client.data(ADD, { token: 'refused' });
      expect((await entryOf('nomad')).location).toBe(source.location);
      expect(await runtime.fleet.databases.exists(url)).toBe(false);
    });

    // A file's lock lasts as long as its process, but PostgreSQL's ends with its connection.
    if (catalog === 'postgresql') {
      test('that froze and lost its lock cannot switch to its stale copy when it wakes', async () => {
        const source = await entryOf('nomad');
        const freeze = { NODE_OPTIONS: PRELOAD, KILL_AT: '["^switch"]', KILL_WITH: 'SIGSTOP' };
        const frozen = launch(dir, ['tenant', 'move', 'nomad', '--database-url', await createPostgresDatabase()], {
          ...env,
          ...freeze,
        });
        await frozen.printed(/reached/);
        await queryPostgres(
          env.ROWHOUSE_CATALOG_URL,
          `SELECT pg_terminate_backend(pid) FROM pg_locks
           WHERE locktype = 'advisory' AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`,
        );
        await server.admin.data('mutation { recoverTenant(slug: "nomad") { id } }');
        await client.data(ADD, { token: 'after the copy' });

        frozen.child.kill('SIGCONT');
        expect([await frozen.closed, frozen.output.stderr]).toEqual([
          [1, null],
          expect.stringMatching(/lost the tenant's lock/),
        ]);
        expect((await entryOf('nomad')).location).toBe(source.location);
        await client.data(ADD, { token: 'after it woke' });
        expect(await tokensOf(client)).toContain('after the copy');
      });
    }
  });

  describe('a restore', () => {
    let client, name;
    beforeAll(async () => {
      client = await server.register('phoenix', await newUrl(placements[0]));
      await client.data(ADD, { token: 'backed up' });
      ({ name } = (await server.admin.data('mutation { backupTenant(slug: "phoenix") { name } }')).backupTenant);
    });

    test.each([
      [['^check']],
      [['^prepare', 'CREATE TABLE "Entry"']],
      [['^load', 'INTO "Entry"']],
      [['^verify']],
      [['^migrate']],
      [['^fence', 'CREATE.* TRIGGER']],
      [INSIDE_SWITCH],
      [['^finish']],
    ])('killed at %j leaves the tenant whole, and after a rerun every write is served or kept', async (points) => {
      const copies = [await entryOf('phoenix')];
      const acknowledged = await underLoad(client, async (load) => {
        await killAt(points, ['tenant', 'restore', 'phoenix', `${env.ROWHOUSE_DATA_DIR}/backups/${name}`]);
        copies.push(await entryOf('phoenix'));
        if (points[0] !== '^finish') {
          const written = [...load.acknowledged];
          expect(await tokensOf(client)).toEqual(expect.arrayContaining(written));
        }
        await server.admin.data(`mutation { restoreTenant(slug: "phoenix", backup: "${name}") { id } }`);
      });

      const served = await tokensOf(client);
      expect(served.filter((token) => !acknowledged.includes(token))).toEqual(['backed up']);
      const everywhere = new Set([...served, ...(await Promise.all(copies.map(tokensIn))).flat()]);
      expect(acknowledged.filter((token) => !everywhere.has(token))).toEqual([]);
      for (const copy of copies) await expectFenced(copy);
    });
  });

  describe('a deploy', () => {
    const slugs = ['m1', 'm2', 'm3', 'm4'];
    const only = slugs.flatMap((slug) => ['--tenant', slug]);
    const migrations = {};
    let clients;

    /** A release with one more migration, whose count shows how often it has run. */
    function nextRelease() {
      const table = `Count${Object.keys(migrations).length}`;
      migrations[`1_${table}`] = `CREATE TABLE IF NOT EXISTS "${table}" (n INTEGER);
        INSERT INTO "${table}" VALUES (1);
        ALTER TABLE "Entry" ADD COLUMN "in${table}" INTEGER;`;
      return { table, release: releaseOf(dir, migrations) };
    }

    async function expectAppliedOnce(table) {
      for (const slug of slugs) {
        expect(await rowsOf(runtime, slug, `SELECT n FROM "${table}"`)).toEqual([{ n: 1 }]);
        const applied = await inDatabase(runtime, slug, (db) => db.appliedMigrations());
        expect(applied.map(({ name, finished }) => finished && name)).toEqual([
          '0001_init',
          ...Object.keys(migrations),
        ]);
        expect((await entryOf(slug)).version).toBe(`1_${table}`);
      }
    }

    async function losingNothing(work) {
      const before = await Promise.all(clients.map(tokensOf));
      let second;
      const first = await underLoad(clients[0], async () => (second = await underLoad(clients[1], work)));
      expect(await Promise.all(clients.map(tokensOf))).toEqual(
        [first, second].map((added, index) => [...before[index], ...added].sort()),
      );
    }

    beforeAll(async () => {
      clients = [];
      for (const [index, slug] of slugs.entries())
        clients.push(await server.register(slug, await newUrl(placements[index % 2])));
      clients.length = 2;
    });

    const ALTER = 'ADD COLUMN "inCount';
    test.each([
      ['inside the canary', [ALTER]],
      ['before the canary commits', [ALTER, '\\bCOMMIT\\b']],
      ['before the catalog hears of the canary', [ALTER, 'UPDATE rowhouse_tenants SET version']],
      ['among the other tenants', [ALTER, ALTER, ALTER]],
      ['before its end is recorded', ['INSERT INTO rowhouse_audit']],
    ])('killed %s is finished by a rerun, with no write lost', async (_, points) => {
      const { table, release } = nextRelease();
      await losingNothing(async () => {
        await killAt(points, ['migrate', 'deploy', ...only], release);
        expect(await cli(release, ['migrate', 'deploy', ...only], env)).toMatchObject({ code: 0 });
      });
      await expectAppliedOnce(table);
    });

    test('by two runners at once migrates each tenant once', async () => {
      const { table, release } = nextRelease();
      const { id } = await entryOf('m1');
      const running = async () =>
        (await runtime.fleet.catalog.store.rows(`SELECT id FROM rowhouse_runs WHERE kind = 'DEPLOY'`)).length;
      const earlier = await running();
      let runners;
      await losingNothing(async () => {
        // Both wait for the first tenant's lock, and so set off together.
        await withTenantLock(runtime.fleet, { id }, async () => {
          runners = Promise.all([1, 2].map(() => cli(release, ['migrate', 'deploy', '--json', ...only], env)));
          await until(async () => (await running()) === earlier + 2);
        });
        runners = await runners;
      });
      expect(runners.map(({ code }) => code)).toEqual([0, 0]);
      const migrated = runners
        .flatMap(({ stdout }) => JSON.parse(stdout).results)
        .filter(({ outcome }) => outcome === 'MIGRATED');
      expect(migrated.map(({ slug }) => slug).sort()).toEqual(slugs);
      await expectAppliedOnce(table);
    });
  });
});

import { createPostgresDatabase, postgresUrl, queryPostgres } from '../support/engines.js';
import { migrate, openEngine, rows, script, until } from './postgres-engine.js';
import { startProxy } from './tcp-proxy.js';

const SETTING = 'client_connection_check_interval';

let url, proxy;
beforeAll(async () => (url = await createPostgresDatabase()));
beforeEach(async () => (proxy = await startProxy(postgresUrl)));
afterEach(() => proxy.close());

test('a migration whose connection is cut in a long statement frees its locks, on every placement', async () => {
  const placements = [await createPostgresDatabase(), `${url}?schema=direct`, `${url}?schema=pooled&pgbouncer=true`];
  const engine = openEngine({ maxConnections: 20 });
  const cutOff = placements.map((placement) => engine.dataSource(proxy.to(placement), placement));
  for (const source of cutOff) {
    await source.create();
    await script(source, 'CREATE TABLE t (id int)');
  }
  const runs = cutOff.map((source) => migrate(source, ['ALTER TABLE t ADD killed text; SELECT pg_sleep(60)']));
  const sleeping = `SELECT FROM pg_stat_activity WHERE query LIKE '%ADD killed%' AND wait_event = 'PgSleep'`;
  const asleep = until(async () => (await queryPostgres(url, sleeping)).length === placements.length);
  // A run that ends before the cut shows its outcome here.
  expect(await Promise.race([asleep, ...runs])).toBe(true);
  proxy.cut();
  await Promise.allSettled(runs);

  // A read gives up on a lock after five seconds.
  for (const placement of placements) {
    expect(await rows(engine.dataSource(placement, placement), 'SELECT * FROM t')).toEqual([]);
  }
});

test.each([
  ['does not know the check', 'client_connection_check_imterval'],
  ['refuses its interval', 'transaction_deferrable'],
])('a server that %s still migrates', async (_, standIn) => {
  // On its way to the server, the setting's name is replaced by one that fails in the same way.
  let replaced = 0;
  proxy.rewrite = (chunk) => {
    const at = chunk.indexOf(`'${SETTING}'`);
    if (at === -1) return;
    chunk.write(`'${standIn}'`.padEnd(SETTING.length + 2), at);
    replaced += 1;
  };
  const source = openEngine().dataSource(`${proxy.to(url)}?schema=${standIn}`, 'a');
  await source.create();
  await migrate(source, [`CREATE TABLE t AS SELECT current_setting('client_connection' || '_check_interval') AS v`]);
  expect(await rows(source, 'SELECT v FROM t')).toEqual([{ v: '0' }]);
  expect(replaced).toBe(1);
});

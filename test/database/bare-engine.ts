import { createHash, randomUUID } from 'node:crypto';
import { providerOf } from '../../src/database/connection-string.js';
import { Maintenance } from '../../src/database/maintenance/maintenance.js';
import { tempDir } from '../support/engines.js';

const log = { debug() {}, info() {}, warn() {}, error() {} };
const opened = [];
afterAll(() => Promise.all(opened.map((engine) => engine.close())));

/** An engine with no app above it. `place(url)` creates a placement there. */
export function openEngine(Engine, options = {}) {
  const dataDir = options.dataDir ?? tempDir();
  const limits = { maxConnections: 12, statementTimeout: 20_000, transactionTimeout: 20_000 };
  const engine = new Engine({ subject: 'The database', log, ...limits, ...options, dataDir });
  opened.push(engine);

  function at(url, id = randomUUID()) {
    const source = engine.dataSource(url, id);
    async function use(purpose, work) {
      const connection = await source.acquire(purpose);
      try {
        return await work(connection);
      } finally {
        connection.release();
      }
    }
    return {
      id,
      url,
      source,
      use,
      rows: (sql, values = []) => use('read', async (connection) => (await connection.query(sql, values)).rows),
      write: (sql, values = []) =>
        use('write', async (connection) => {
          await connection.begin();
          await connection.query(sql, values);
          await connection.commit();
        }),
      maintain: (work) => use('maintenance', (connection) => work(new Maintenance(providerOf(url), connection))),
    };
  }

  async function place(url) {
    const placed = at(url);
    await placed.source.create();
    return placed;
  }

  return { engine, dataDir, at, place };
}

/** Migrations named `1`, `2`… */
export function migrationsOf(...scripts) {
  return scripts.map((sql, index) => {
    const checksum = createHash('sha256').update(sql).digest('hex');
    return { name: String(index + 1), sql, checksum, matches: (recorded) => recorded === checksum };
  });
}

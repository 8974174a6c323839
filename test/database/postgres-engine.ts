import { createHash } from 'node:crypto';
import { Maintenance } from '../../src/database/maintenance/maintenance.js';
import { PostgresDriver } from '../../src/database/engines/postgres/postgres-driver.js';

export const silentLog = { debug() {}, info() {}, warn() {}, error() {}, child: () => silentLog };

const opened = [];
afterEach(() => Promise.all(opened.splice(0).map((engine) => engine.close())));

/** An engine that is closed when the test ends. */
export function openEngine(options = {}) {
  const limits = { maxConnections: 4, statementTimeout: 30_000, transactionTimeout: 60_000 };
  opened.push(
    new PostgresDriver({ subject: 'The database', log: silentLog, models: new Map(), ...limits, ...options }),
  );
  return opened.at(-1);
}

export async function use(source, purpose, work) {
  const connection = await source.acquire(purpose);
  try {
    return await work(connection);
  } finally {
    connection.release();
  }
}

export const rows = (source, sql, values = []) => use(source, 'read', async (db) => (await db.query(sql, values)).rows);

export const script = (source, sql) => use(source, 'maintenance', (db) => db.script(sql));

export const maintain = (source, work) => use(source, 'maintenance', (db) => work(new Maintenance('postgresql', db)));

/** Runs a statement as an app's `$queryRaw` does. */
export const raw = (source, sql) =>
  use(
    source,
    'write',
    async (db) => (await db.prismaQuery({ sql: await db.admitRaw(sql), args: [], argTypes: [] })).rows,
  );

/** Deploys scripts as the migrations `0`, `1`… and returns the steps. */
export function migrate(source, scripts, options) {
  const migrations = scripts.map((sql, index) => {
    const checksum = createHash('sha256').update(sql).digest('hex');
    return { name: String(index), sql, checksum, matches: (other) => other === checksum };
  });
  return maintain(source, (db) => db.migrate(migrations, options));
}

/** Waits until `check` gives something truthy, and returns that. */
export async function until(check) {
  for (const deadline = Date.now() + 60_000; Date.now() < deadline;) {
    const result = await check();
    if (result) return result;
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  throw new Error(`It never came true: ${check}`);
}

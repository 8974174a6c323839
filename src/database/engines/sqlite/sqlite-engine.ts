import { prismaDiff } from '../../../project/client/prisma-diff.js';
import { CHECK_FAILED, type Engine } from '../engine.js';
import { maxOpenFiles } from './connection/max-open-files.js';
import { FileLocks } from './coordinator/file-locks.js';
import { sqliteDialect } from './dialect/sqlite-dialect.js';
import { sqliteSyntax } from './dialect/sqlite-syntax.js';
import { disguiseSchema, disguiseSql, undisguiseSql } from './migrate/disguise-columns.js';
import { SqliteDriver } from './sqlite-driver.js';
import { filePathOf, sqliteUrls } from './sqlite-urls.js';
import { sqliteCodecs } from './transfer/sqlite-codecs.js';
import { SqliteTables } from './transfer/sqlite-tables.js';

/** SQLite, through better-sqlite3. Each tenant is a file. */
export const sqliteEngine: Engine = {
  urls: sqliteUrls,
  servers: undefined,
  syntax: sqliteSyntax,
  dialect: sqliteDialect,

  prisma: {
    adapterProvider: 'sqlite',
    connectionInfo: { supportsRelationJoins: false },
    valueLimits: { statement: 32_766, filters: 32_000 },
    // A SQLite database stores no functions, and continues its counters past explicit ids by itself.
    mayWriteThroughFunction: () => false,
    afterInsert: undefined,
  },

  transfer: {
    enforcesTypes: false,
    codecs: sqliteCodecs,
    async withTables(_db, url, dataDir, work) {
      const tables = new SqliteTables(filePathOf(url, dataDir));
      try {
        return await work(tables);
      } finally {
        tables.close();
      }
    },
  },

  createDriver(options) {
    // Open files cost descriptors and memory, not a server's connections, so the tenants' files have their own limit.
    const maxConnections = options.maxClients === undefined ? options.maxConnections : maxOpenFiles(options.maxClients);
    return new SqliteDriver({ ...options, maxConnections });
  },

  createCoordinator: (url, { dataDir }) => new FileLocks(url, dataDir),

  async diffSchema(schema, history) {
    const disguised = history.map(({ name, sql }) => ({ name, sql: disguiseSql(sql) }));
    return undisguiseSql(await prismaDiff(disguiseSchema(schema), disguised, () => ({ url: 'file:none.db' })));
  },

  explainError(code, message) {
    if (code === 'SQLITE_CONSTRAINT_CHECK') {
      return { code: 'BAD_USER_INPUT', message: CHECK_FAILED };
    }
    // SQLite lets a column of any type hold a blob, and stops at a sum past 64 bits.
    if (/^(JSON cannot hold BLOB values|integer overflow)$/.test(message)) {
      return { code: 'UNREPRESENTABLE_VALUE', message: 'A value does not fit the type of its field.' };
    }
    return undefined;
  },
};

import { SCHEMA_PLACEHOLDER } from '../driver.js';
import { CHECK_FAILED, type Engine } from '../engine.js';
import { advanceSequences } from './advance-sequences.js';
import { PostgresCoordinator } from './coordinator/postgres-coordinator.js';
import { postgresDialect } from './dialect/postgres-dialect.js';
import { callsUnknownFunction, postgresSyntax } from './dialect/postgres-syntax.js';
import { inspectServer } from './inspect-server.js';
import { diffPostgresSchema } from './migrate/diff-schema.js';
import { PostgresDriver } from './postgres-driver.js';
import { placeOnServer, postgresAddressOf, postgresUrls } from './postgres-urls.js';
import { postgresCodecs } from './transfer/postgres-codecs.js';
import { PostgresTables } from './transfer/postgres-tables.js';

/** PostgreSQL, through pg. Each tenant is a database, or a schema in a database that it shares with others. */
export const postgresEngine: Engine = {
  urls: postgresUrls,
  servers: {
    addressOf(url) {
      // The rest of a `PostgresAddress` holds the password, and stays inside this engine.
      const { server, database, schema } = postgresAddressOf(url);
      return { server, database, schema };
    },
    place: placeOnServer,
    inspect: inspectServer,
  },
  syntax: postgresSyntax,
  dialect: postgresDialect,

  prisma: {
    adapterProvider: 'postgres',
    connectionInfo: { supportsRelationJoins: true, schemaName: SCHEMA_PLACEHOLDER },
    valueLimits: { statement: 65_535, filters: 65_000 },
    mayWriteThroughFunction: callsUnknownFunction,
    afterInsert: advanceSequences,
  },

  transfer: {
    enforcesTypes: true,
    codecs: postgresCodecs,
    withTables: (db, url, _dataDir, work) =>
      work(new PostgresTables(db, { wholeDatabase: postgresAddressOf(url).schema === undefined })),
  },

  createDriver: (options) => new PostgresDriver(options),
  createCoordinator: (url, { log }) => new PostgresCoordinator(url, log),
  diffSchema: diffPostgresSchema,

  explainError(sqlState) {
    const badInput = (message: string) => ({ code: 'BAD_USER_INPUT', message }) as const;
    if (sqlState === '23514') return badInput(CHECK_FAILED);
    if (sqlState === '23P01') return { code: 'CONFLICT', message: 'The row overlaps another.' };
    if (sqlState === '54000') return badInput('A value is too large for the database.');
    // Class 22 holds the data exceptions.
    if (/^22\w{3}$/.test(sqlState)) return badInput('A value is not valid for the type of its field.');
    return undefined;
  },
};

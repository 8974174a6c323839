import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { ConnectionSql } from '../../connection-sql.js';
import { FENCED, type Connection, type MigrationPlan, type Segment, type MaintenanceCommands } from '../../driver.js';
import type { SqlValue } from '../../../session.js';
import { isWord, nameOf, outlineOf, tokenize } from '../../../sql/tokens.js';
import { listRelations } from '../transfer/postgres-layout.js';
import { advisoryKey } from '../advisory-key.js';
import { sqlStateOf } from '../connection/outages.js';
import type { Place } from '../connection/connection-setup.js';
import { planPostgresMigration, unlessDone } from './plan-migration.js';
import { enterFullPath, onFullPath } from './migration-search-path.js';
import { setStatements } from '../connection/session-settings.js';
import { postgresSyntax } from '../dialect/postgres-syntax.js';

/** The lock that Prisma Migrate takes on a database. */
const PRISMA_LOCK = '72707369';
const LOCK_POLL_MS = 50;
const FENCE = 'rowhouse_fence';
const IN_SCHEMA = 'relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = $1)';

export class PostgresMaintenance implements MaintenanceCommands {
  readonly now = 'clock_timestamp()';
  readonly historyTable = `CREATE TABLE IF NOT EXISTS "_prisma_migrations" (
    "id" VARCHAR(36) PRIMARY KEY NOT NULL,
    "checksum" VARCHAR(64) NOT NULL,
    "finished_at" TIMESTAMPTZ,
    "migration_name" VARCHAR(255) NOT NULL,
    "logs" TEXT,
    "rolled_back_at" TIMESTAMPTZ,
    "started_at" TIMESTAMPTZ NOT NULL DEFAULT now(),
    "applied_steps_count" INTEGER NOT NULL DEFAULT 0
  )`;

  readonly #db: Connection;
  readonly #place: Place;
  readonly #schema: string;
  readonly #runAlone: (sql: string) => Promise<void>;

  constructor(db: Connection, place: Place, runAlone: (sql: string) => Promise<void>) {
    this.#db = db;
    this.#place = place;
    this.#schema = place.schema ?? 'public';
    this.#runAlone = runAlone;
  }

  tables(): Promise<string[]> {
    const sql = `SELECT relname FROM pg_class WHERE ${IN_SCHEMA} AND relkind IN ('r', 'p') ORDER BY relname`;
    return this.#column(sql, [this.#schema]);
  }

  async hasTable(name: string): Promise<boolean> {
    return (
      (await this.#column(`SELECT 1 FROM pg_class WHERE ${IN_SCHEMA} AND relname = $2`, [this.#schema, name])).length >
      0
    );
  }

  async size(): Promise<number> {
    const { schema } = this.#place;
    const [size] = await (schema === undefined
      ? this.#column('SELECT pg_database_size(current_database())')
      : this.#column(
          `SELECT sum(pg_total_relation_size(oid)) FROM pg_class WHERE ${IN_SCHEMA} AND relkind IN ('r', 'm')`,
          [schema],
        ));
    return Number(size);
  }

  /** It drains the units of work first, because locking table after table among them could deadlock. */
  async fence(tables: readonly string[]): Promise<void> {
    const fence = `${pg.escapeIdentifier(this.#schema)}.${FENCE}`;
    await this.#db.query('SELECT pg_advisory_xact_lock($1)', [advisoryKey(this.#place.schema, 'writers')]);
    const copied = await listRelations(new ConnectionSql('postgresql', this.#db), this.#place.schema === undefined);
    const elsewhere = copied.filter(({ schema }) => schema !== undefined).map(({ oid }) => oid);
    const unfenced = await this.#column(
      `SELECT format('%I.%I', nspname, relname) FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
       WHERE relkind IN ('r', 'p')
         AND (nspname = $1 AND $2::jsonb ? relname OR $3::jsonb ? coalesce(pg_partition_root(c.oid), c.oid)::oid::text)
         AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgname = '${FENCE}') ORDER BY 1`,
      [this.#schema, JSON.stringify(tables), JSON.stringify(elsewhere)],
    );
    const triggers = unfenced.map(
      (table) => `CREATE TRIGGER ${FENCE} BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON ${table}
        FOR EACH STATEMENT EXECUTE FUNCTION ${fence}(); ALTER TABLE ${table} ENABLE ALWAYS TRIGGER ${FENCE};`,
    );
    await this.#db.script(`CREATE OR REPLACE FUNCTION ${fence}() RETURNS trigger LANGUAGE plpgsql
      AS $$ BEGIN RAISE EXCEPTION '${FENCED}'; END $$; ${triggers.join('\n')}`);
  }

  async unfence(): Promise<void> {
    await this.#db.script(`DROP FUNCTION IF EXISTS ${pg.escapeIdentifier(this.#schema)}.${FENCE}() CASCADE`);
  }

  async isFenced(): Promise<boolean> {
    const sql = `SELECT 1 FROM pg_proc JOIN pg_namespace n ON n.oid = pronamespace WHERE nspname = $1 AND proname = $2`;
    return (await this.#column(sql, [this.#schema, FENCE])).length > 0;
  }

  /** Runners poll: one that waited inside a statement would deadlock with the other's CREATE INDEX CONCURRENTLY. */
  async exclusively<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.#place.pooled) return work();
    const locks = this.#locks();
    for (const { mode, key } of locks) while (!(await this.#tryLock(`lock${mode}`, key))) await sleep(LOCK_POLL_MS);
    try {
      return await work();
    } finally {
      const calls = locks.map(({ mode, key }) => `pg_advisory_unlock${mode}(${key})`);
      // If this fails, the locks go when the connection is reset or closed.
      await Promise.allSettled([this.#db.script(`SELECT ${calls.join(', ')}`)]);
    }
  }

  plan(script: string): Promise<MigrationPlan> {
    return planPostgresMigration(script, this.#place, this.#db);
  }

  async transaction<Result>(
    _statements: readonly string[],
    keep: boolean,
    work: () => Promise<Result>,
  ): Promise<Result> {
    try {
      while (!(await this.#tryToBegin())) {
        await this.#db.script('ROLLBACK');
        await sleep(LOCK_POLL_MS);
      }
      const result = await work();
      await (keep ? this.#db.commit() : this.#db.script('ROLLBACK'));
      return result;
    } catch (error) {
      await Promise.allSettled([this.#db.script('ROLLBACK')]);
      throw error;
    }
  }

  async run({ statements, transactional }: Segment, resumed = false): Promise<void> {
    if (transactional) {
      // A migration may change settings, and what follows it needs Rowhouse's.
      const restore = setStatements(this.#place.settings, this.#place.pooled ? 'LOCAL' : 'SESSION');
      // Sent apart, so that the migration's own text leads in `pg_stat_activity`, which shows only the first kilobyte.
      await this.#db.script(enterFullPath(this.#place, 'LOCAL').join('; '));
      const script = onFullPath([...statements, 'SET CONSTRAINTS ALL IMMEDIATE'], this.#place);
      return this.#db.script([...script, ...restore].join(';\n'));
    }
    for (const statement of statements) {
      await this.#dropUnfinishedIndex(statement);
      await this.#runOutsideTransaction(resumed ? unlessDone(statement) : statement);
    }
  }

  needsCommit(error: unknown): boolean {
    return sqlStateOf(error) === '55P04';
  }

  /** The schemas of one database migrate side by side, and each keeps Prisma Migrate out. */
  #locks(): { mode: string; key: string }[] {
    const { schema } = this.#place;
    if (schema === undefined) return [{ mode: '', key: PRISMA_LOCK }];
    return [
      { mode: '_shared', key: PRISMA_LOCK },
      { mode: '', key: advisoryKey(schema, 'migrate') },
    ];
  }

  async #tryLock(kind: string, key: string): Promise<boolean> {
    return (await this.#column<boolean>(`SELECT pg_try_advisory_${kind}($1)`, [key]))[0] === true;
  }

  async #tryToBegin(): Promise<boolean> {
    await this.#db.begin();
    for (const { mode, key } of this.#locks()) if (!(await this.#tryLock(`xact_lock${mode}`, key))) return false;
    return true;
  }

  /**
   * A new index may use an extension's operator class, so it is built on the full search path. No guard can undo it
   * there, so the plan has named its table's schema. A pooler keeps no path outside a transaction.
   */
  async #runOutsideTransaction(statement: string): Promise<void> {
    const { pooled, searchPath } = this.#place;
    if (pooled || !isWord(tokenize(statement, postgresSyntax)[0], 'create')) return this.#runAlone(statement);
    await this.#db.script(enterFullPath(this.#place, 'SESSION').join('; '));
    try {
      await this.#runAlone(statement);
    } finally {
      // This fails only with the connection, and then the statement's own error says more.
      await Promise.allSettled([this.#db.script(`SET SESSION search_path = ${searchPath.strict}`)]);
    }
  }

  /** A concurrent build that failed or was cut off leaves an invalid index, which would block or fake the next try. */
  async #dropUnfinishedIndex(statement: string): Promise<void> {
    const tokens = tokenize(statement, postgresSyntax);
    if (!/^create (unique )?index concurrently (?!on )/.test(outlineOf(tokens))) return;
    const name = nameOf(tokens[tokens.findIndex((token) => isWord(token, 'on')) - 1]) ?? '';
    const invalid = await this.#column(
      `SELECT 1 FROM pg_class c JOIN pg_index ON indexrelid = c.oid
       WHERE ${IN_SCHEMA} AND relname = $2 AND NOT indisvalid`,
      [this.#schema, name],
    );
    const index = `${pg.escapeIdentifier(this.#schema)}.${pg.escapeIdentifier(name)}`;
    if (invalid.length > 0) await this.#runAlone(`DROP INDEX CONCURRENTLY ${index}`);
  }

  async #column<Value = string>(sql: string, values: readonly SqlValue[] = []): Promise<Value[]> {
    return (await this.#db.query(sql, values)).rows.map((row) => Object.values(row)[0] as Value);
  }
}

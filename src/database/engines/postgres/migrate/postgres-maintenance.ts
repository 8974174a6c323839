import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import type { SqlValue } from '../../../session.js';
import { isWord, identifierOf, outlineOf, tokenize } from '../../../sql/tokens.js';
import { ConnectionSql } from '../../connection-sql.js';
import { FENCED, type Connection, type MigrationPlan, type Segment, type MaintenanceCommands } from '../../driver.js';
import { advisoryKey } from '../advisory-key.js';
import type { ConnectionSetup } from '../connection/connection-setup.js';
import { sqlStateOf } from '../connection/outages.js';
import { setStatements } from '../connection/session-settings.js';
import { postgresSyntax } from '../dialect/postgres-syntax.js';
import { listRelations } from '../transfer/postgres-layout.js';
import { enterFullPath, onFullPath } from './migration-search-path.js';
import { planPostgresMigration, unlessDone } from './plan-migration.js';

/** The advisory lock that Prisma Migrate takes. Taking it too keeps Prisma and Rowhouse from migrating at once. */
const PRISMA_LOCK = '72707369';
const LOCK_POLL_MS = 50;
/** The name of the triggers that refuse writes to a fenced tenant, and of their function. */
const FENCE = 'rowhouse_fence';
const IN_SCHEMA = 'relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = $1)';

/**
 * PostgreSQL's SQL for the work on a placement as a whole: listing its tables, fencing it against writes while it is
 * moved or restored, and running migrations under a lock. A runner is a process that is migrating the placement.
 */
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
  readonly #setup: ConnectionSetup;
  readonly #schema: string;
  readonly #runAlone: (sql: string) => Promise<void>;

  /** `runAlone` sends a statement by itself, since the server runs statements that arrive together in a transaction. */
  constructor(db: Connection, setup: ConnectionSetup, runAlone: (sql: string) => Promise<void>) {
    this.#db = db;
    this.#setup = setup;
    this.#schema = setup.schema ?? 'public';
    this.#runAlone = runAlone;
  }

  tables(): Promise<string[]> {
    const sql = `SELECT relname FROM pg_class WHERE ${IN_SCHEMA} AND relkind IN ('r', 'p') ORDER BY relname`;
    return this.#column(sql, [this.#schema]);
  }

  async hasTable(name: string): Promise<boolean> {
    const sql = `SELECT 1 FROM pg_class WHERE ${IN_SCHEMA} AND relname = $2`;
    return (await this.#column(sql, [this.#schema, name])).length > 0;
  }

  async size(): Promise<number> {
    const { schema } = this.#setup;
    const [size] = await (schema === undefined
      ? this.#column('SELECT pg_database_size(current_database())')
      : this.#column(
          `SELECT sum(pg_total_relation_size(oid)) FROM pg_class WHERE ${IN_SCHEMA} AND relkind IN ('r', 'm')`,
          [schema],
        ));
    return Number(size);
  }

  /**
   * Puts a trigger that refuses writes on each of `tables`, and on the tables that a whole database has in other
   * schemas.
   *
   * It first takes the writers' lock, which every unit of work holds in shared mode, and so waits for those to end.
   * Otherwise the fence could lock table A and wait for B, while a unit of work that has written B waits for A.
   */
  async fence(tables: readonly string[]): Promise<void> {
    const fence = `${pg.escapeIdentifier(this.#schema)}.${FENCE}`;
    await this.#db.query('SELECT pg_advisory_xact_lock($1)', [advisoryKey(this.#setup.schema, 'writers')]);
    const copied = await listRelations(new ConnectionSql('postgresql', this.#db), this.#setup.schema === undefined);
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

  /**
   * Holds the migration locks in the session while `work` runs. Behind PgBouncer there is no session to hold them, and
   * only `transaction` takes them.
   *
   * A second runner polls for them. If it waited inside a statement, the first runner's CREATE INDEX CONCURRENTLY would
   * wait for that statement to end, while the statement waited for the first runner's lock.
   */
  async exclusively<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.#setup.pooled) return work();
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
    return planPostgresMigration(script, this.#setup, this.#db);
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
      // A migration may change settings, so Rowhouse's are applied again for the statements that follow it.
      const restore = setStatements(this.#setup.settings, this.#setup.pooled ? 'LOCAL' : 'SESSION');
      // This is sent separately, so that an operator sees the migration's own text in `pg_stat_activity`, which shows
      // only the first kilobyte of a script.
      await this.#db.script(enterFullPath(this.#setup, 'LOCAL').join('; '));
      const script = onFullPath([...statements, 'SET CONSTRAINTS ALL IMMEDIATE'], this.#setup);
      return this.#db.script([...script, ...restore].join(';\n'));
    }
    for (const statement of statements) {
      await this.#dropUnfinishedIndex(statement);
      await this.#runOutsideTransaction(resumed ? unlessDone(statement) : statement);
    }
  }

  /** 55P04 is the use of an enum value that was added in the same transaction. */
  needsCommit(error: unknown): boolean {
    return sqlStateOf(error) === '55P04';
  }

  /**
   * The advisory locks that a runner needs. A schema takes Prisma's lock in shared mode, which keeps Prisma Migrate out
   * and lets the database's other schemas migrate at the same time, and a lock of its own against other runners.
   */
  #locks(): { mode: string; key: string }[] {
    const { schema } = this.#setup;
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
   * A new index may use an extension's operator class, so CREATE runs on the full search path. Outside a transaction
   * the table guard could not undo an index on someone else's table, so `planPostgresMigration` has added the schema to
   * the table's name. Behind PgBouncer no path can be set outside a transaction.
   */
  async #runOutsideTransaction(statement: string): Promise<void> {
    const { pooled, searchPath } = this.#setup;
    if (pooled || !isWord(tokenize(statement, postgresSyntax)[0], 'create')) return this.#runAlone(statement);
    await this.#db.script(enterFullPath(this.#setup, 'SESSION').join('; '));
    try {
      await this.#runAlone(statement);
    } finally {
      // This fails only with the connection, and then the statement's own error says more.
      await Promise.allSettled([this.#db.script(`SET SESSION search_path = ${searchPath.strict}`)]);
    }
  }

  /**
   * A CREATE INDEX CONCURRENTLY that failed or was cut off leaves an invalid index behind. The next attempt would fail
   * on its name, or with IF NOT EXISTS would take it for finished, so it is dropped first.
   */
  async #dropUnfinishedIndex(statement: string): Promise<void> {
    const tokens = tokenize(statement, postgresSyntax);
    if (!/^create (unique )?index concurrently (?!on )/.test(outlineOf(tokens))) return;
    const name = identifierOf(tokens[tokens.findIndex((token) => isWord(token, 'on')) - 1]) ?? '';
    const invalid = await this.#column(
      `SELECT 1 FROM pg_class c JOIN pg_index ON indexrelid = c.oid
       WHERE ${IN_SCHEMA} AND relname = $2 AND NOT indisvalid`,
      [this.#schema, name],
    );
    const index = `${pg.escapeIdentifier(this.#schema)}.${pg.escapeIdentifier(name)}`;
    if (invalid.length > 0) await this.#runAlone(`DROP INDEX CONCURRENTLY ${index}`);
  }

  /** The first column of a query's rows. */
  async #column<Value = string>(sql: string, values: readonly SqlValue[] = []): Promise<Value[]> {
    return (await this.#db.query(sql, values)).rows.map((row) => Object.values(row)[0] as Value);
  }
}

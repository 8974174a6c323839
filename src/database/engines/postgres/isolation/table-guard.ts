// PostgreSQL finds operators and tables by one search path. So a schema that is on it for an extension's sake also
// offers its tables in place of any that a tenant lacks. A transaction holds a lock on each table that it has reached,
// by whatever route, so its locks tell whether that has happened. The server then fails the transaction itself.

import pg from 'pg';
import type { Command } from '../connection/batch.js';

const MARK = 'rowhouse_outsider';
const OUTSIDER = new RegExp(`${MARK}<(.*)>`, 's');
/** Holds the guarded objects' ids until the transaction ends. */
const LIST = 'rowhouse.guarded_objects';

/** Outside a transaction block, a bare `SET CONSTRAINTS` would put a warning in the server's log. */
const RUN_DEFERRED: Command = { text: `DO 'BEGIN SET CONSTRAINTS ALL IMMEDIATE; END'` };

/** Plain SQL cannot raise an error, so this makes a cast fail. An index counts as its table. */
const CHECK = `
  SELECT ('${MARK}<' || coalesce((pg_identify_object(coalesce(classid, 'pg_class'::regclass),
    coalesce(objid, relation), 0)).identity, 'an object that it dropped') || '>')::int
  FROM pg_locks
  WHERE current_setting('${LIST}') <> '{}' AND pid = pg_backend_pid()
    AND (locktype = 'relation' OR locktype = 'object' AND mode <> 'AccessShareLock')
    AND coalesce(objid, (SELECT indrelid FROM pg_index WHERE indexrelid = relation), relation)
      = ANY (current_setting('${LIST}')::oid[])`;

/**
 * A query for the ids of what some schemas hold besides extensions. `tables` takes in views and sequences, and
 * `everything` also types and functions. It reads `pg_depend`, because `pg_class` has no index by schema.
 */
export function objectsIn(schemaIds: string, kind: 'tables' | 'everything'): string {
  return `SELECT objid FROM pg_depend d
    WHERE refclassid = 'pg_namespace'::regclass AND refobjid IN (${schemaIds})
      ${kind === 'tables' ? `AND classid = 'pg_class'::regclass` : ''}
      AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = d.classid AND objid = d.objid AND deptype = 'e' OFFSET 0)`;
}

/** What a statement reached, if a guard raised this error. */
export function outsiderOf(error: unknown): string | undefined {
  return error instanceof pg.DatabaseError && error.code === '22P02' ? OUTSIDER.exec(error.message)?.[1] : undefined;
}

/** Fails a transaction that reaches a table in one of some schemas. It travels with the statements that it checks. */
export class TableGuard {
  /** These list the objects before a statement runs, since it may drop or move one. */
  readonly #listTables: Command;
  readonly #listEverything: Command;
  readonly #check: Command;

  /** `keep` says that statements can stay prepared. */
  constructor(schemas: readonly string[], keep: boolean) {
    const ids = schemas.map((name) => `to_regnamespace(${pg.escapeLiteral(pg.escapeIdentifier(name))})::oid`).join();
    const command = (text: string) => ({ text, keepAs: keep ? text : undefined });
    const list = (query: string) => command(`SELECT set_config('${LIST}', ARRAY(${query})::text, true)`);
    this.#listTables = list(objectsIn(ids, 'tables'));
    this.#listEverything = list(objectsIn(ids, 'everything'));
    this.#check = command(CHECK);
  }

  /**
   * A statement that fails is never checked, and its error may quote a row. So one that is new to the connection is
   * also checked before it runs. One that is `alone` commits by itself, so its deferred triggers must run first. Only
   * generated reads are ever `prepared`.
   */
  aroundCommand(command: Command, { prepared, alone }: { prepared: boolean; alone: boolean }): Command[] {
    if (prepared) return [this.#listTables, command, this.#check];
    const list = /\b(alter|drop)\s/i.test(command.text) ? this.#listEverything : this.#listTables;
    return [list, { ...this.#check, parseFirst: command.text }, command, ...(alone ? [RUN_DEFERRED] : []), this.#check];
  }

  aroundScript(statements: readonly string[]): string[] {
    return [this.#listEverything.text, ...statements, this.#check.text];
  }

  /** Deferred triggers would otherwise run after the last check. */
  beforeCommit(): Command[] {
    return [this.#listTables, RUN_DEFERRED, this.#check];
  }
}

import pg from 'pg';
import type { Command } from '../connection/batch.js';

/** Marks the guard's error, whose message then holds the object's name in angle brackets. */
const MARK = 'rowhouse_outsider';
const MARKED_NAME = new RegExp(`${MARK}<(.*)>`, 's');
/** A custom setting that carries the guarded objects' ids from before a statement to the check after it. */
const GUARDED_IDS = 'rowhouse.guarded_objects';

/**
 * Runs deferred triggers and constraints now, so that a check can follow them. It is in a DO block because outside
 * BEGIN a bare `SET CONSTRAINTS` puts a warning in the server's log.
 */
const RUN_DEFERRED: Command = { text: `DO 'BEGIN SET CONSTRAINTS ALL IMMEDIATE; END'` };

/**
 * Fails if this session holds a lock on a guarded table or one of its indexes, or a lock for changing another guarded
 * object. Plain SQL cannot raise an error, so it casts the object's name to an integer, and the failed cast quotes it.
 */
const CHECK = `
  SELECT ('${MARK}<' || coalesce((pg_identify_object(coalesce(classid, 'pg_class'::regclass),
    coalesce(objid, relation), 0)).identity, 'an object that it dropped') || '>')::int
  FROM pg_locks
  WHERE current_setting('${GUARDED_IDS}') <> '{}' AND pid = pg_backend_pid()
    AND (locktype = 'relation' OR locktype = 'object' AND mode <> 'AccessShareLock')
    AND coalesce(objid, (SELECT indrelid FROM pg_index WHERE indexrelid = relation), relation)
      = ANY (current_setting('${GUARDED_IDS}')::oid[])`;

/**
 * A query for the ids of the objects in some schemas that are not part of an extension. `schemaIds` is SQL. `tables`
 * includes views and sequences, and `everything` also types and functions. It reads `pg_depend`, because `pg_class` has
 * no index by schema.
 */
export function objectsIn(schemaIds: string, kind: 'tables' | 'everything'): string {
  return `SELECT objid FROM pg_depend d
    WHERE refclassid = 'pg_namespace'::regclass AND refobjid IN (${schemaIds})
      ${kind === 'tables' ? `AND classid = 'pg_class'::regclass` : ''}
      AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = d.classid AND objid = d.objid AND deptype = 'e' OFFSET 0)`;
}

/** The name of the object that a statement reached, if this is a guard's error. */
export function guardedObjectOf(error: unknown): string | undefined {
  return error instanceof pg.DatabaseError && error.code === '22P02' ? MARKED_NAME.exec(error.message)?.[1] : undefined;
}

/**
 * Makes the server fail a transaction that reaches a table in a guarded schema, which is one that is on the search path
 * only for its extensions. It supplies SQL to send around a statement, in the same round trip: before it, a query that
 * lists the guarded objects, and after it, one that looks for them among the transaction's locks. The top of
 * `search-path.ts` explains why this is needed.
 */
export class TableGuard {
  /** The list is made before the statement, because one that drops or moves a guarded object would take it off. */
  readonly #listTables: Command;
  readonly #listEverything: Command;
  readonly #check: Command;

  /** `prepare` says whether the guard's own queries can stay prepared, which behind PgBouncer they cannot. */
  constructor(schemas: readonly string[], prepare: boolean) {
    const ids = schemas.map((name) => `to_regnamespace(${pg.escapeLiteral(pg.escapeIdentifier(name))})::oid`).join();
    const command = (text: string) => ({ text, prepareAs: prepare ? text : undefined });
    const list = (query: string) => command(`SELECT set_config('${GUARDED_IDS}', ARRAY(${query})::text, true)`);
    this.#listTables = list(objectsIn(ids, 'tables'));
    this.#listEverything = list(objectsIn(ids, 'everything'));
    this.#check = command(CHECK);
  }

  /**
   * The command with the guard's commands around it.
   *
   * If the statement fails, the check after it never runs, and its error may quote someone else's row. So a statement
   * that is not `prepared` on this socket yet is first parsed, which takes its locks, and checked before it runs too.
   * With `autocommit` it commits as its batch ends, so its deferred triggers are run before the last check. Only
   * generated reads are ever prepared, and they fire no triggers.
   */
  aroundCommand(command: Command, { prepared, autocommit }: { prepared: boolean; autocommit: boolean }): Command[] {
    if (prepared) return [this.#listTables, command, this.#check];
    const list = /\b(alter|drop)\s/i.test(command.text) ? this.#listEverything : this.#listTables;
    return [
      list,
      { ...this.#check, parseFirst: command.text },
      command,
      ...(autocommit ? [RUN_DEFERRED] : []),
      this.#check,
    ];
  }

  /** The same for a migration's statements, which are sent as text and checked once, at the end. */
  aroundScript(statements: readonly string[]): string[] {
    return [this.#listEverything.text, ...statements, this.#check.text];
  }

  /** Commands to send before COMMIT, which would otherwise run deferred triggers after the last check. */
  beforeCommit(): Command[] {
    return [this.#listTables, RUN_DEFERRED, this.#check];
  }
}

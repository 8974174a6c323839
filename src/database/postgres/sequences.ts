import pg from 'pg';
import type { Model } from '../../project/model.js';
import type { Command } from './batch.js';

const NAME = String.raw`"(?:[^"]|"")+"`;
const INSERT = new RegExp(String.raw`^\s*INSERT INTO ((?:${NAME}\.)?(${NAME}))\s*\(([^)]*)\)`, 'i');

/**
 * A PostgreSQL sequence ignores rows that bring their own ids, and later hands those ids out again. SQLite continues
 * after the highest, and these commands make PostgreSQL do so too.
 */
export class Sequences {
  /** The `autoincrement()` columns, by their table's quoted name. */
  readonly #columns = new Map<string, string[]>();

  constructor(models: Iterable<Model>) {
    for (const { table, fields } of models) {
      const columns = [...fields.values()].filter((field) => field.autoincrement).map((field) => field.column);
      const name = pg.escapeIdentifier(table);
      if (columns.length > 0) this.#columns.set(name, [...new Set([...(this.#columns.get(name) ?? []), ...columns])]);
    }
  }

  /** What must follow the statement. */
  after(sql: string): Command[] {
    const [, table = '', name = '', listed = ''] = INSERT.exec(sql) ?? [];
    const given = this.#columns.get(name)?.filter((column) => listed.includes(pg.escapeIdentifier(column))) ?? [];
    return given.map((column) => ({ text: catchUp(table, pg.escapeIdentifier(column)), values: [table, column] }));
  }
}

/**
 * It never moves a sequence back; one that has not been used reveals its place only to `nextval`. Ids in the last
 * hundredth of the range are passed over, or one row could use the sequence up.
 */
function catchUp(table: string, column: string): string {
  return `SELECT CASE WHEN highest > coalesce(pg_sequence_last_value(seqrelid), nextval(seqrelid))
      THEN setval(seqrelid, highest) END
    FROM pg_sequence, LATERAL (SELECT max(t.${column}) AS highest FROM ${table} t
      WHERE t.${column} < seqmax - seqmax / 100) ids
    WHERE seqrelid = pg_get_serial_sequence($1, $2)::regclass AND seqincrement > 0
      AND has_sequence_privilege(seqrelid, 'UPDATE') AND has_sequence_privilege(seqrelid, 'USAGE, SELECT')`;
}

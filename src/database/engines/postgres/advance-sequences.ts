import type { Field, Model } from '../../../project/model.js';
import { quote } from '../../sql/dialect.js';
import type { Connection } from '../driver.js';
import { postgresDialect } from './dialect/postgres-dialect.js';

const literal = (text: string) => `'${text.replaceAll("'", "''")}'`;

/**
 * Runs after one of Prisma's inserts. If the insert gave its own values for an autoincrement column, this moves the
 * column's sequence past them, so that the ids that it generates later do not collide with them. SQLite does that
 * itself.
 */
export async function advanceSequences(connection: Connection, model: Model, insert: string): Promise<void> {
  const columns = insert.slice(insert.indexOf('" ("'), Math.max(0, insert.indexOf('") VALUES (')) + 1);
  for (const field of model.fields.values()) {
    if (field.autoincrement && columns.includes(quote(field.column))) await connection.query(advance(model, field), []);
  }
}

/**
 * SQL that moves a column's sequence up to the column's highest value, and never down.
 *
 * Without the lock, two imports could both read the sequence, the one with the higher ids could set it, and the other
 * could then set it back. The block ends by raising an error and catching it, which gives the lock up without waiting
 * for the transaction to end, and does not undo `setval`. A sequence that has never been used has no last value and may
 * start above 1, so `nextval` is asked where it stands.
 */
function advance(model: Model, { column }: Field): string {
  const name = postgresDialect.table(model);
  return `DO ${literal(`DECLARE counter regclass := pg_get_serial_sequence(${literal(name)}, ${literal(column)});
  BEGIN
    PERFORM pg_advisory_xact_lock(1259, counter::oid::int);
    PERFORM setval(counter, top) FROM (SELECT max(t.${quote(column)}) FROM ${name} t) AS m (top)
      WHERE top > coalesce(pg_sequence_last_value(counter), nextval(counter));
    RAISE SQLSTATE 'RH000';
  EXCEPTION WHEN SQLSTATE 'RH000' THEN END`)}`;
}

import type { Field, Model } from '../../../project/model.js';
import { quote } from '../../sql/dialect.js';
import { postgresDialect } from './dialect/postgres-dialect.js';
import type { Connection } from '../driver.js';

const literal = (text: string) => `'${text.replaceAll("'", "''")}'`;

/**
 * After one of Prisma's inserts into PostgreSQL, moves each sequence past the explicit ids that it gave, so that later
 * generated ids do not meet them. SQLite does that itself.
 */
export async function advanceSequences(connection: Connection, model: Model, insert: string): Promise<void> {
  const columns = insert.slice(insert.indexOf('" ("'), Math.max(0, insert.indexOf('") VALUES (')) + 1);
  for (const field of model.fields.values()) {
    if (field.autoincrement && columns.includes(quote(field.column))) await connection.query(advance(model, field), []);
  }
}

/**
 * Without the lock, of two imports at once the one with the lower ids could move the sequence back. Raising an error
 * gives the lock up before the transaction ends, and does not undo `setval`. A sequence that has never been used has
 * no last value, and may start above 1.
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

import { DriverAdapterError } from '@prisma/driver-adapter-utils';
import type { Field, Model, Provider } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import type { Connection } from '../engines/driver.js';
import { dialectOf } from '../engines/registry.js';
import type { WriteStatement } from '../session.js';
import { rowJson, rowParser } from '../sql/row-json.js';

/** Whether deleting a row of `model` can cascade to rows of `origin`. */
function cascadesTo(origin: Model, model: Model, seen = new Set([model])): boolean {
  return [...model.relations.values(), ...model.ignoredRelations].some(({ holdsKey, link, onDelete, target }) => {
    if (holdsKey || link || onDelete !== 'Cascade') return false;
    return target === origin || (!seen.has(target) && cascadesTo(origin, target, seen.add(target)));
  });
}

/**
 * Runs an `UPDATE` or a `DELETE` of the generated API. Returns how many rows matched, and their `fields` if any are
 * named.
 */
export async function runWrite(
  connection: Connection,
  provider: Provider,
  { model, set, where, values }: WriteStatement,
  fields: readonly Field[],
): Promise<{ count: number; rows: Row[] }> {
  const dialect = dialectOf({ provider });
  const table = `${dialect.table(model)} AS t`;
  const write = set === undefined ? `DELETE FROM ${table} WHERE ${where}` : `UPDATE ${table} SET ${set} WHERE ${where}`;
  const row = `${rowJson(dialect, fields)} AS json`;
  // On an engine that cascades as it deletes each row, deleting one matching row can take another matching row with it.
  // The statement would neither count nor return that one, so the matching rows are read beforehand.
  const readFirst = set === undefined && dialect.cascadesRowByRow && cascadesTo(model, model);
  const read = readFirst ? await connection.query(`SELECT ${row} FROM ${table} WHERE ${where}`, values) : undefined;
  const written = await connection
    .query(read || fields.length === 0 ? write : `${write} RETURNING ${row}`, values)
    .catch((error: unknown) => {
      // Prisma's errors name their model in `meta`, where `explainDatabaseError` looks for it. The table that the
      // database names is not enough, since that may be a partition.
      throw error instanceof DriverAdapterError ? Object.assign(error, { meta: { modelName: model.name } }) : error;
    });
  const { count, rows } = read ?? written;
  const parse = rowParser(dialect, fields);
  return { count, rows: fields.length > 0 ? rows.map(({ json }) => parse(json)) : [] };
}

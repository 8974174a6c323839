// The marker is a table with one row, in every tenant's database. It holds the id of the tenant that the database
// belongs to, and the format of Rowhouse's own tables there. Sessions refuse a database whose marker is not their
// tenant's, so a wrong connection string cannot lead to another tenant's data.

import fs from 'node:fs/promises';
import path from 'node:path';
import { RowhouseError } from '../../errors.js';
import { packageRoot } from '../../project/package-root.js';
import type { Connection } from '../engines/driver.js';
import { readFinishedNames } from '../migrate/history.js';

/**
 * The format of Rowhouse's own tables that this version writes. Each format has a folder in prisma/tenant, with a
 * script that upgrades the tables from the format before.
 */
export const TENANT_FORMAT = 1;

export const MARKER_TABLE = '_rowhouse_marker';

export interface Marker {
  /** Undefined if the database belongs to no tenant. */
  readonly tenantId: string | undefined;
  /** 0 if Rowhouse's tables have not been installed. */
  readonly format: number;
}

const NO_MARKER: Marker = { tenantId: undefined, format: 0 };

/** Reads the marker and the names of the finished migrations, in two statements. No transaction may be open. */
export async function inspectTenant(connection: Connection): Promise<Marker & { finished: string[] }> {
  const marker = await peekMarker(connection);
  return { ...marker, finished: await readFinishedNames(connection).catch(ifNoTable([])) };
}

/**
 * Reads the marker in one statement, for the path of a request. No transaction may be open: the statement fails if
 * there is no marker table, and on PostgreSQL that would abort the transaction.
 */
export function peekMarker(connection: Connection): Promise<Marker> {
  return selectMarker(connection).catch(ifNoTable(NO_MARKER));
}

/** Reads the marker after asking whether its table exists, which is safe inside a transaction. */
export async function readMarker(connection: Connection): Promise<Marker> {
  return (await connection.maintenance().hasTable(MARKER_TABLE)) ? selectMarker(connection) : NO_MARKER;
}

/**
 * Installs or upgrades Rowhouse's tables, and marks the database as the tenant's. Call it in a transaction that
 * excludes other processes. Otherwise two tenants could both read that the database is free, and both then mark it.
 */
export async function writeMarker(connection: Connection, tenantId: string, replace: boolean): Promise<void> {
  const marker = checkFormat(await readMarker(connection));
  if (marker.tenantId !== undefined && marker.tenantId !== tenantId && !replace) {
    throw new RowhouseError('CONFLICT', 'That database belongs to another tenant.', {
      extensions: { field: 'databaseUrl' },
    });
  }
  for (let format = marker.format + 1; format <= TENANT_FORMAT; format++) {
    await connection.script(await fs.readFile(path.join(packageRoot, `prisma/tenant/${format}/tables.sql`), 'utf8'));
  }
  await connection.query(
    `INSERT INTO ${MARKER_TABLE} (id, tenant_id, format) VALUES (1, $1, $2)
     ON CONFLICT (id) DO UPDATE SET tenant_id = excluded.tenant_id, format = excluded.format`,
    [tenantId, TENANT_FORMAT],
  );
}

/** Marks the database as no tenant's, if it has a marker. */
export async function releaseMarker(connection: Connection): Promise<void> {
  if (await connection.maintenance().hasTable(MARKER_TABLE)) {
    await connection.query(`UPDATE ${MARKER_TABLE} SET tenant_id = NULL`, []);
  }
}

/** Returns the marker, or throws if a newer Rowhouse has written the database's tables. */
export function checkFormat(marker: Marker): Marker {
  if (marker.format <= TENANT_FORMAT) return marker;
  throw new RowhouseError(
    'TENANT_UNAVAILABLE',
    `The tenant's database has format ${marker.format}, and this Rowhouse reads formats up to ${TENANT_FORMAT}. Upgrade Rowhouse.`,
  );
}

async function selectMarker(connection: Connection): Promise<Marker> {
  const [row] = (await connection.query(`SELECT tenant_id, format FROM ${MARKER_TABLE}`, [])).rows;
  return row ? { tenantId: (row.tenant_id as string | null) ?? undefined, format: row.format as number } : NO_MARKER;
}

/** Makes a `catch` handler that gives `result` if the table does not exist, and rethrows any other error. */
function ifNoTable<Result>(result: Result): (error: unknown) => Result {
  return (error) => {
    if ((error as { cause?: { kind?: string } }).cause?.kind === 'TableDoesNotExist') return result;
    throw error;
  };
}

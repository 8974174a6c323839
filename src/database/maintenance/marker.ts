import fs from 'node:fs/promises';
import path from 'node:path';
import { RowhouseError } from '../../errors.js';
import { packageRoot } from '../../project/package-root.js';
import type { Connection } from '../engines/driver.js';
import { readFinishedNames } from '../migrate/history.js';

/** The newest folder of prisma/tenant. Each folder's script brings Rowhouse's tables from the format before to its own. */
export const TENANT_FORMAT = 1;

export const MARKER_TABLE = '_rowhouse_marker';

export interface Marker {
  readonly tenantId: string | undefined;
  /** 0 if Rowhouse's tables have not been installed. */
  readonly format: number;
}

const NO_MARKER: Marker = { tenantId: undefined, format: 0 };

/** Whose a database is, and what it has applied, in two statements. The connection must have no transaction open. */
export async function inspectTenant(connection: Connection): Promise<Marker & { finished: string[] }> {
  const marker = await peekMarker(connection);
  return { ...marker, finished: await readFinishedNames(connection).catch(ifNoTable([])) };
}

/** In one statement. The connection must have no transaction open. */
export function peekMarker(connection: Connection): Promise<Marker> {
  return selectMarker(connection).catch(ifNoTable(NO_MARKER));
}

export async function readMarker(connection: Connection): Promise<Marker> {
  return (await connection.maintenance().hasTable(MARKER_TABLE)) ? selectMarker(connection) : NO_MARKER;
}

/** Installs or upgrades Rowhouse's tables, and claims the database. It runs in a transaction that excludes others. */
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

/** Refuses tables that a newer Rowhouse has written. */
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

function ifNoTable<Result>(result: Result): (error: unknown) => Result {
  return (error) => {
    if ((error as { cause?: { kind?: string } }).cause?.kind === 'TableDoesNotExist') return result;
    throw error;
  };
}

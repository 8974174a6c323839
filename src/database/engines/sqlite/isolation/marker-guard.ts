import { MARKER_TABLE } from '../../../maintenance/marker.js';
import type { SqliteHandle } from '../connection/sqlite-handle.js';
import { sqliteCodeOf, SqliteOutage } from '../connection/sqlite-errors.js';

/**
 * A client checks the marker once, but outlives its handles, and by the time one is opened again another file may lie
 * at the path. So once the owner's marker has been seen, every handle must carry it.
 */
export function markerGuard(owner: string): (handle: SqliteHandle) => void {
  let seen = false;
  return (handle) => {
    if (handle.marker === undefined || (seen && handle.marker !== owner)) handle.marker = readMarker(handle);
    if (handle.marker === owner) seen = true;
    else if (seen) {
      handle.spent = true;
      throw new SqliteOutage('foreign');
    }
  };
}

function readMarker({ database }: SqliteHandle): string | null {
  try {
    return database.prepare<[], string | null>(`SELECT tenant_id FROM ${MARKER_TABLE}`).pluck().get() ?? null;
  } catch (error) {
    // There is no such table.
    if (sqliteCodeOf(error) === 'SQLITE_ERROR') return null;
    throw error;
  }
}

import { MARKER_TABLE } from '../../maintenance/marker.js';
import type { Handle } from './handle.js';
import { codeOf, Fault } from './sqlite-errors.js';

/**
 * A client checks the marker once, but outlives its handles, and by the time one is opened again another file may lie
 * at the path. So once the owner's marker has been seen, every handle must carry it.
 */
export function markerGuard(owner: string): (handle: Handle) => void {
  let seen = false;
  return (handle) => {
    if (handle.marker === undefined || (seen && handle.marker !== owner)) handle.marker = readMarker(handle);
    if (handle.marker === owner) seen = true;
    else if (seen) {
      handle.spent = true;
      throw new Fault('foreign');
    }
  };
}

function readMarker({ database }: Handle): string | null {
  try {
    return database.prepare<[], string | null>(`SELECT tenant_id FROM ${MARKER_TABLE}`).pluck().get() ?? null;
  } catch (error) {
    // There is no such table.
    if (codeOf(error) === 'SQLITE_ERROR') return null;
    throw error;
  }
}

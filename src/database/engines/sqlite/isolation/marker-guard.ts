import { MARKER_TABLE } from '../../../maintenance/marker.js';
import { sqliteCodeOf, SqliteOutage } from '../connection/sqlite-errors.js';
import type { SqliteHandle } from '../connection/sqlite-handle.js';

/**
 * Keeps a tenant's requests out of another tenant's file that has been put at the same path.
 *
 * Each database has a marker, a row that names its tenant. A tenant's client checks it only once, but outlives its
 * handles: the pool closes a handle, someone swaps the file, and the next request opens the wrong one. So once this
 * guard has seen the owner's marker, every handle must carry it. Until then it refuses nothing, since a new database
 * has none.
 */
export class MarkerGuard {
  readonly #owner: string;
  #seen = false;

  constructor(owner: string) {
    this.#owner = owner;
  }

  /** Throws if a request must not use the handle. The marker is cached on the handle, so this rarely reads the file. */
  check(handle: SqliteHandle): void {
    const owner = this.#owner;
    if (handle.marker === undefined || (this.#seen && handle.marker !== owner)) handle.marker = readMarker(handle);
    if (handle.marker === owner) this.#seen = true;
    else if (this.#seen) {
      handle.closeOnRelease = true;
      throw new SqliteOutage('foreign');
    }
  }
}

function readMarker({ database }: SqliteHandle): string | null {
  try {
    return database.prepare<[], string | null>(`SELECT tenant_id FROM ${MARKER_TABLE}`).pluck().get() ?? null;
  } catch (error) {
    // This is the code that SQLite gives for a table that does not exist.
    if (sqliteCodeOf(error) === 'SQLITE_ERROR') return null;
    throw error;
  }
}

import type { PlacementKind } from '../../generated/admin-api';

/** The label of each kind of placement. */
export const PLACEMENTS: Record<PlacementKind, string> = {
  SQLITE_FILE: 'SQLite file',
  POSTGRES_DATABASE: 'PostgreSQL database',
  POSTGRES_SCHEMA: 'PostgreSQL schema',
};

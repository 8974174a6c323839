export const PLACEMENTS = {
  SQLITE_FILE: 'SQLite file',
  POSTGRES_DATABASE: 'PostgreSQL database',
  POSTGRES_SCHEMA: 'PostgreSQL schema',
};

export type PlacementKind = keyof typeof PLACEMENTS;

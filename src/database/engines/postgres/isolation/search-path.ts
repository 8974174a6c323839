import pg from 'pg';
import type { ExtensionSchema } from './extension-schemas.js';

/** Extensions belong to a whole database, so tenants that are schemas of one share them from here. */
export const EXTENSIONS_SCHEMA = 'rowhouse_extensions';

/** Where a placement's unqualified names are looked up. */
export interface SearchPath {
  /** Leads to no table of another's. */
  readonly strict: string;
  /** Also leads to every extension's types and operators. An app's statements run on it. */
  readonly full: string;
  /** The schemas on the full path whose tables are not the placement's, be it that they have none yet. */
  readonly guarded: readonly string[];
  /** The schemas that hold nothing but extensions, and so may be named. */
  readonly open: readonly string[];
}

/** `schema` is absent for a whole database. */
export function searchPathOf(schema: string | undefined, found: readonly ExtensionSchema[]): SearchPath {
  const others = found.filter(({ name }) => name !== schema && name !== EXTENSIONS_SCHEMA);
  const vacant = others.filter(({ occupied }) => !occupied).map(({ name }) => name);
  const occupied = others.filter(({ occupied }) => occupied).map(({ name }) => name);
  if (schema === undefined) {
    const full = ['public', ...found.map(({ name }) => pg.escapeIdentifier(name))].join(', ');
    return { strict: 'public', full, guarded: occupied, open: vacant };
  }
  const open = [EXTENSIONS_SCHEMA, ...vacant];
  // Unless it is listed, the temporary schema comes first.
  const pathOf = (names: string[]) => [schema, ...names, 'pg_temp'].map((name) => pg.escapeIdentifier(name)).join(', ');
  return { strict: pathOf(open), full: pathOf([...open, ...occupied]), guarded: [...vacant, ...occupied], open };
}

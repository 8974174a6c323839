import type { Config } from './config.js';

/** The roles that a user or a token can have: `owner`, and each one in the app's access rules except `anonymous`. */
export function assignableRoles(config: Config): string[] {
  return [...new Set(['owner', ...Object.keys(config.access ?? {})])].filter((role) => role !== 'anonymous');
}

import type { Config } from '../project/config.js';

/** The roles that a signed-in caller can have in this app. */
export function assignableRoles(config: Config): string[] {
  return [...new Set(['owner', ...Object.keys(config.access ?? {})])].filter((role) => role !== 'anonymous');
}

import { createHash } from 'node:crypto';

/**
 * The 64-bit key of an advisory lock, as text. All the schemas of a database share one set of advisory locks, so the
 * schema is part of the key, and one tenant's lock does not block another. Processes of different versions must agree
 * on a key while they run side by side, so neither the hash nor a `kind` may change.
 */
export function advisoryKey(schema: string | undefined, kind: string, name = ''): string {
  const digest = createHash('sha256').update(JSON.stringify([schema ?? 'public', kind, name]));
  return String(digest.digest().readBigInt64BE());
}

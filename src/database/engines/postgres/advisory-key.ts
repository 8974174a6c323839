import { createHash } from 'node:crypto';

/** The key of an advisory lock. These locks span a database, so the schema is part of it. */
export function advisoryKey(schema: string | undefined, kind: string, name = ''): string {
  const digest = createHash('sha256').update(JSON.stringify([schema ?? 'public', kind, name]));
  return String(digest.digest().readBigInt64BE());
}

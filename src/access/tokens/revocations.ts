import { randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { TenantRecord } from '../../catalog/tenant-record.js';
import type { Directory } from '../../catalog/directory/directory.js';
import type { Databases } from '../../database/databases.js';
import type { Session, Sql } from '../../database/session.js';
import type { Log } from '../../project/context.js';
import { whenReady } from '../../tenancy/when-ready.js';
import { inSeparateSession } from '../separate-session.js';
import { ACCESS_TOKEN_SECONDS, type TokenGrant } from './access-tokens.js';

interface Parts {
  readonly directory: Pick<Directory, 'touch'>;
  readonly databases: Pick<Databases, 'session'>;
  readonly log: Log;
}

interface RevocationList {
  readonly epoch: string | undefined;
  /** For each revoked user or session, the first token version that is still good. */
  readonly versions: ReadonlyMap<string, number>;
}

interface Entry {
  readonly record: TenantRecord;
  list: RevocationList | Promise<RevocationList>;
}

/** Revokes the tokens of every version. */
export const ALL_VERSIONS = 2 ** 31 - 1;

/** How long a list is believed. It bounds the harm when a process dies between revoking and announcing it. */
const LIST_MS = 5000;
const MAX_LISTS = 10_000;
/** A row outlives the tokens that it refuses, with room for a slow transaction and for clocks that differ. */
const ROW_MS = (ACCESS_TOKEN_SECONDS + 5 * 60) * 1000;

/**
 * Knows which unexpired access tokens are revoked. A tenant's database holds the list. Each process keeps a copy, and
 * reads it again when the tenant's catalog record is replaced, which is how a revocation is announced.
 */
export class Revocations {
  readonly #parts: Parts;
  readonly #lists = new LRUCache<string, Entry>({ max: MAX_LISTS, ttl: LIST_MS, ttlAutopurge: true });

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  allows(record: TenantRecord, grant: TokenGrant): boolean | Promise<boolean> {
    const cached = this.#lists.get(record.id);
    if (cached?.record !== record) return this.#load(record).then((list) => allows(list, grant));
    return whenReady(cached.list, (list) =>
      // With no epoch, the copy is from before the first sign-in, which may have happened since.
      list.epoch === undefined ? this.#load(record).then((fresh) => allows(fresh, grant)) : allows(list, grant),
    );
  }

  /** Refuses the tokens of a user or a session that are older than `version`, once the unit of work commits. */
  async revoke(session: Session, tenantId: string, subject: string, version: number): Promise<void> {
    const now = Date.now();
    await session.execute(
      `INSERT INTO _rowhouse_revocations (subject, below_version, expires_at) VALUES ($1, $2, $3)
       ON CONFLICT (subject) DO UPDATE SET below_version = $2, expires_at = $3`,
      [subject, version, now + ROW_MS],
    );
    await session.execute('DELETE FROM _rowhouse_revocations WHERE expires_at < $1', [now]);
    session.afterCommit(() => this.#announce(tenantId));
  }

  #announce(tenantId: string): void {
    this.#lists.delete(tenantId);
    this.#parts.directory.touch(tenantId).catch((err: unknown) => {
      const message = `Could not announce a revocation; other processes will find it within ${LIST_MS / 1000} seconds`;
      this.#parts.log.warn({ err, tenantId }, message);
    });
  }

  /** The entry is stored before the read begins, so a read that a revocation overtakes cannot store an old list. */
  #load(record: TenantRecord): Promise<RevocationList> {
    const loading = inSeparateSession(this.#parts.databases, record, readList);
    const entry: Entry = { record, list: loading };
    this.#lists.set(record.id, entry);
    loading.then(
      (list) => (entry.list = list),
      () => this.#lists.peek(record.id) === entry && this.#lists.delete(record.id),
    );
    return loading;
  }
}

/** The value that this database's access tokens must carry. A restore removes it, and so revokes them all. */
export async function currentEpoch(sql: Sql): Promise<string> {
  const [row] = await sql.rows<{ epoch: string }>('SELECT epoch FROM _rowhouse_token_epoch');
  if (row) return row.epoch;
  await sql.execute('INSERT INTO _rowhouse_token_epoch (id, epoch) VALUES (1, $1) ON CONFLICT (id) DO NOTHING', [
    randomBytes(9).toString('base64url'),
  ]);
  return currentEpoch(sql);
}

async function readList(sql: Sql): Promise<RevocationList> {
  const rows = await sql.rows<{ subject: string; version: number | null }>(
    `SELECT subject, below_version AS version FROM _rowhouse_revocations WHERE expires_at >= $1
     UNION ALL SELECT epoch, NULL FROM _rowhouse_token_epoch`,
    [Date.now()],
  );
  const versions = new Map<string, number>();
  let epoch: string | undefined;
  for (const { subject, version } of rows) {
    if (version === null) epoch = subject;
    else versions.set(subject, version);
  }
  return { epoch, versions };
}

function allows({ epoch, versions }: RevocationList, grant: TokenGrant): boolean {
  return grant.epoch === epoch && !versions.has(grant.sessionId) && grant.version >= (versions.get(grant.userId) ?? 0);
}

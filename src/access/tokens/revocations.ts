import { randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { Directory } from '../../catalog/directory/directory.js';
import type { TenantRecord } from '../../catalog/tenant-record.js';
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
  /** The value that every access token must carry. There is none until the first sign-in. */
  readonly epoch: string | undefined;
  /** For each revoked user or session, the first token version that is still good. */
  readonly versions: ReadonlyMap<string, number>;
}

interface Entry {
  readonly record: TenantRecord;
  list: RevocationList | Promise<RevocationList>;
}

/** The `version` to pass to `revoke` to refuse a subject's tokens whatever their version. */
export const ALL_VERSIONS = 2 ** 31 - 1;

/**
 * How long a process uses its copy of a list. If process A commits a revocation and dies before it announces it,
 * process B goes on accepting the token, but for no longer than this.
 */
const LIST_MS = 5000;
const MAX_LISTS = 10_000;
/**
 * How long a revocation is stored: the life of the tokens that it refuses, plus room for a slow transaction and for
 * clocks that differ.
 */
const ROW_MS = (ACCESS_TOKEN_SECONDS + 5 * 60) * 1000;

/**
 * Knows which access tokens have been revoked before their expiry. The list is stored in each tenant's database, and
 * each process caches a copy. A revocation is announced by touching the tenant in the catalog. Every process then
 * replaces its cached record of the tenant, and a copy that was read for an older record is read again.
 */
export class Revocations {
  readonly #parts: Parts;
  readonly #lists = new LRUCache<string, Entry>({ max: MAX_LISTS, ttl: LIST_MS, ttlAutopurge: true });

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Whether the token with this grant is still good. It returns no promise when the cached list has the answer. */
  allows(record: TenantRecord, grant: TokenGrant): boolean | Promise<boolean> {
    const cached = this.#lists.get(record.id);
    if (cached?.record !== record) return this.#load(record).then((list) => allows(list, grant));
    return whenReady(cached.list, (list) =>
      // A copy with no epoch was read before the tenant's first sign-in. That sign-in may have happened since, and its
      // token would be refused by this copy, so the list is read again.
      list.epoch === undefined ? this.#load(record).then((fresh) => allows(fresh, grant)) : allows(list, grant),
    );
  }

  /**
   * Refuses the tokens of `subject`, a user's or a session's id, whose version is below `version`. It takes effect when
   * the unit of work that is open on `session` commits.
   */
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

  /**
   * Reads the list and caches it. The entry is stored when the read starts, and not when it ends. Otherwise a read
   * could fetch the list, a revocation could then commit and clear the cache, and the read could finish and store the
   * list without that revocation.
   */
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

/**
 * The epoch: a random value, created on first use, that all of this database's access tokens must carry. A restore
 * deletes it, which revokes every token that was signed before.
 */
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

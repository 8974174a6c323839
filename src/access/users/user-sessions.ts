import type { Session } from '../../database/session.js';
import type { Context, Tenant } from '../../project/context.js';
import { sessionOf } from '../context-session.js';
import { ACCESS_TOKEN_SECONDS, type AccessTokens } from '../tokens/access-tokens.js';
import { ALL_VERSIONS, currentEpoch, type Revocations } from '../tokens/revocations.js';
import { RefreshToken } from './refresh-token.js';
import { findUser, recordSignIn, updateUser, type UserChanges, type UserRow } from './user-table.js';

/** What a user gets on signing in or refreshing. It is the API's `AuthTokens`. */
export interface SessionTokens {
  readonly accessToken: string;
  readonly expiresIn: number;
  readonly refreshToken: string;
  readonly user: UserRow;
}

/** A tenant, and the database session on which the mutation's unit of work is open. */
export interface TenantScope {
  readonly tenant: Tenant;
  readonly sql: Session;
}

export function scopeOf(context: Context): TenantScope {
  return { tenant: context.tenant, sql: sessionOf(context) };
}

/** A session ends when it has not been refreshed for this long. */
const IDLE_MS = 30 * 24 * 60 * 60_000;
const SESSIONS_PER_USER = 50;
/**
 * Two browser tabs may send the same refresh token at once. The first spends it, and the second then presents a spent
 * token. For this long after a refresh, a spent token is refused but is not taken as a sign of theft.
 */
const RACE_MS = 10_000;

/**
 * Starts, renews and ends users' sessions. A session here is one sign-in, stored as a row of `_rowhouse_sessions` with
 * the hash of its current refresh token. It is unrelated to the database `Session` that the SQL runs on.
 */
export class UserSessions {
  readonly #accessTokens: AccessTokens;
  readonly #revocations: Revocations;

  constructor({ accessTokens, revocations }: { accessTokens: AccessTokens; revocations: Revocations }) {
    this.#accessTokens = accessTokens;
    this.#revocations = revocations;
  }

  /**
   * Starts a session, and drops the user's least recently used ones if there are too many. The caller must have locked
   * the user with `lockUser`, or have created it in this transaction.
   */
  async start(scope: TenantScope, user: UserRow): Promise<SessionTokens> {
    const { tenant, sql } = scope;
    const token = RefreshToken.first(tenant.id);
    const now = Date.now();
    await sql.execute(
      `DELETE FROM _rowhouse_sessions WHERE user_id = $1
       AND id NOT IN (SELECT id FROM _rowhouse_sessions WHERE user_id = $1 ORDER BY refreshed_at DESC LIMIT $2)`,
      [user.id, SESSIONS_PER_USER - 1],
    );
    await sql.execute('DELETE FROM _rowhouse_sessions WHERE refreshed_at < $1', [now - IDLE_MS]);
    await sql.execute(
      'INSERT INTO _rowhouse_sessions (id, user_id, refresh_hash, refreshed_at) VALUES ($1, $2, $3, $4)',
      [token.sessionId, user.id, token.hash, now],
    );
    return this.#tokens(scope, await recordSignIn(sql, user), token);
  }

  /**
   * Spends a refresh token and returns new tokens, or `undefined` if it is not the current token of a live session. One
   * statement both checks and replaces the token, so if two requests present it at once, only one succeeds.
   */
  async renew(scope: TenantScope, token: RefreshToken): Promise<SessionTokens | undefined> {
    const next = token.next();
    const now = Date.now();
    const [session] = await scope.sql.rows<{ user_id: string }>(
      `UPDATE _rowhouse_sessions SET refresh_hash = $3, refreshed_at = $4
       WHERE id = $1 AND refresh_hash = $2 AND refreshed_at >= $5 RETURNING user_id`,
      [token.sessionId, token.hash, next.hash, now, now - IDLE_MS],
    );
    const user = session && (await findUser(scope.sql, 'id', session.user_id));
    return user?.disabled === 0 ? this.#tokens(scope, user, next) : undefined;
  }

  /**
   * Whether the token is spent and its session was last refreshed over `RACE_MS` ago. That means that two parties have
   * held it, the user and a thief, and whichever came second is presenting it.
   */
  async isReplayed({ sql }: TenantScope, token: RefreshToken): Promise<boolean> {
    const rows = await sql.rows(
      'SELECT id FROM _rowhouse_sessions WHERE id = $1 AND refresh_hash <> $2 AND refreshed_at < $3',
      [token.sessionId, token.hash, Date.now() - RACE_MS],
    );
    return rows.length > 0;
  }

  async exists({ sql }: TenantScope, sessionId: string): Promise<boolean> {
    return (await sql.rows('SELECT id FROM _rowhouse_sessions WHERE id = $1', [sessionId])).length > 0;
  }

  /** Ends one session, and revokes the access tokens that came from it. */
  async end({ tenant, sql }: TenantScope, sessionId: string): Promise<void> {
    await sql.execute('DELETE FROM _rowhouse_sessions WHERE id = $1', [sessionId]);
    await this.#revocations.revoke(sql, tenant.id, sessionId, ALL_VERSIONS);
  }

  /**
   * Applies `changes` to a user whom the caller has locked, and revokes its access tokens. Its sessions stay, and can
   * fetch new ones.
   */
  async revokeTokens({ tenant, sql }: TenantScope, user: UserRow, changes: UserChanges = {}): Promise<UserRow> {
    const changed = await updateUser(sql, user, { ...changes, token_version: user.token_version + 1 });
    await this.#revocations.revoke(sql, tenant.id, user.id, changed.token_version);
    return changed;
  }

  /**
   * Applies `changes` to a user whom the caller has locked, ends all of its sessions, and revokes its access tokens.
   */
  async endAll(scope: TenantScope, user: UserRow, changes?: UserChanges): Promise<UserRow> {
    await scope.sql.execute('DELETE FROM _rowhouse_sessions WHERE user_id = $1', [user.id]);
    return this.revokeTokens(scope, user, changes);
  }

  async #tokens(
    { tenant, sql }: TenantScope,
    user: UserRow,
    { sessionId, text }: RefreshToken,
  ): Promise<SessionTokens> {
    const grant = { userId: user.id, sessionId, version: user.token_version, epoch: await currentEpoch(sql) };
    const accessToken = await this.#accessTokens.sign(tenant, grant, user);
    return { accessToken, expiresIn: ACCESS_TOKEN_SECONDS, refreshToken: text, user };
  }
}

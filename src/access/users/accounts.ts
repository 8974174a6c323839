import type { Directory } from '../../catalog/directory/directory.js';
import type { Databases } from '../../database/databases.js';
import type { Session } from '../../database/session.js';
import { RowhouseError } from '../../errors.js';
import type { Context } from '../../project/context.js';
import { requireActive } from '../../tenancy/tenant-resolver.js';
import { badField, unauthenticated } from '../access-errors.js';
import { clientAddressOf } from '../context-address.js';
import { sessionOf } from '../context-session.js';
import { inSeparateSession } from '../separate-session.js';
import type { TokenGrant } from '../tokens/access-tokens.js';
import type { BearerTokens } from '../tokens/bearer-tokens.js';
import type { Passwords } from './passwords.js';
import { RefreshToken } from './refresh-token.js';
import { Throttle } from './throttle.js';
import { checkedEmail, checkedName, checkedPassword, normalizeEmail } from './user-input.js';
import { scopeOf, type SessionTokens, type UserSessions } from './user-sessions.js';
import { findUser, insertUser, lockUser, type UserRow } from './user-table.js';

interface Parts {
  readonly roles: readonly string[];
  readonly directory: Pick<Directory, 'byId'>;
  readonly databases: Pick<Databases, 'session'>;
  readonly passwords: Passwords;
  readonly sessions: UserSessions;
  readonly tokens: BearerTokens;
}

/**
 * What users do for themselves: sign up, sign in, refresh, sign out and change their password. Access rules do not
 * guard these mutations and any caller can reach them, so each method does its own checks.
 */
export class Accounts {
  readonly #parts: Parts;
  readonly #guesses = new Throttle();
  readonly #signUps = new Throttle();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  async signIn(context: Context, email: string, password: string): Promise<SessionTokens> {
    const verified = await this.#verifyPassword(context, 'email', normalizeEmail(email), password);
    const user = verified && (await lockUnchanged(context, verified));
    if (!user) throw unauthenticated('The email or the password is wrong.');
    return this.#parts.sessions.start(scopeOf(context), user);
  }

  async signUp(
    context: Context,
    input: { email: string; password: string; name?: string | null },
  ): Promise<SessionTokens> {
    const { passwords, sessions } = this.#parts;
    const role = this.#signUpRole(context);
    const email = checkedEmail(input.email);
    const name = checkedName(input.name);
    const password = checkedPassword(input.password);
    const tenantId = context.tenant.id;
    const hash = await this.#signUps.attempt(
      { tenantId, address: clientAddressOf(context), account: email },
      () => passwords.hash(tenantId, password),
      // A sign-up is never forgiven: it counts against the limits even when it succeeds.
      () => false,
    );
    const user = await insertUser(sessionOf(context), { email, name, role, password_hash: hash });
    return sessions.start(scopeOf(context), user);
  }

  /**
   * Trades a refresh token for new tokens. A token that was spent a while ago is taken as stolen, and ends its session.
   */
  async refresh(context: Context, text: string): Promise<SessionTokens> {
    const { sessions } = this.#parts;
    const token = RefreshToken.parse(context.tenant.id, text);
    const tokens = token && (await sessions.renew(scopeOf(context), token));
    if (tokens) return tokens;
    if (token && (await sessions.isReplayed(scopeOf(context), token))) this.#endStolenSession(context, token.sessionId);
    throw unauthenticated('The refresh token is spent, expired or not valid for this tenant. Sign in again.');
  }

  /**
   * Ends the caller's session, the session of `refreshToken`, or with `everywhere` all of the caller's sessions.
   * Returns whether there was anything to end.
   */
  async signOut(context: Context, refreshToken: string | undefined, everywhere: boolean): Promise<boolean> {
    const { sessions } = this.#parts;
    const scope = scopeOf(context);
    if (everywhere) {
      const user = await lockUser(scope.sql, this.#grantOf(context).userId);
      if (user) await sessions.endAll(scope, user);
      return user !== undefined;
    }
    const session =
      refreshToken === undefined ? this.#grantOf(context) : RefreshToken.parse(context.tenant.id, refreshToken);
    if (!session || (refreshToken !== undefined && !(await sessions.exists(scope, session.sessionId)))) return false;
    await sessions.end(scope, session.sessionId);
    return true;
  }

  async changePassword(context: Context, currentPassword: string, newPassword: string): Promise<SessionTokens> {
    const { passwords, sessions } = this.#parts;
    const { userId } = this.#grantOf(context);
    checkedPassword(newPassword, 'newPassword');
    const verified = await this.#verifyPassword(context, 'id', userId, currentPassword);
    const hash = verified && (await passwords.hash(context.tenant.id, newPassword));
    const user = verified && (await lockUnchanged(context, verified));
    if (!user || !hash) throw badField('currentPassword', 'The current password is wrong.');
    const scope = scopeOf(context);
    return sessions.start(scope, await sessions.endAll(scope, user, { password_hash: hash }));
  }

  /**
   * Returns the user if it exists, is enabled and has this password. A password is hashed in every case, so an attacker
   * cannot tell from the time taken which check failed. The user is read outside the mutation's transaction, so that no
   * lock is held during the hash.
   */
  #verifyPassword(
    context: Context,
    column: 'id' | 'email',
    account: string,
    password: string,
  ): Promise<UserRow | undefined> {
    const tenantId = context.tenant.id;
    const guess = async () => {
      const user = await this.#inSeparateSession(context, (sql) => findUser(sql, column, account));
      const matches = await this.#parts.passwords.matches(tenantId, password, user?.password_hash);
      return matches && user?.disabled === 0 ? user : undefined;
    };
    return this.#guesses.attempt({ tenantId, address: clientAddressOf(context), account }, guess, Boolean);
  }

  /**
   * Ends a session whose spent refresh token was used again. The mutation is about to fail and roll back, so this needs
   * a transaction of its own. It is not awaited: the mutation's transaction may hold a lock that this one needs, and
   * each would then wait for the other.
   */
  #endStolenSession(context: Context, sessionId: string): void {
    const { tenant, log } = context;
    log.warn({ sessionId }, 'A spent refresh token was used again; ending its session');
    this.#inSeparateSession(context, (sql) =>
      sql.unit(() => this.#parts.sessions.end({ tenant, sql }, sessionId)),
    ).catch((err: unknown) => log.error({ err, sessionId }, 'Could not end the session'));
  }

  async #inSeparateSession<Result>({ tenant }: Context, work: (sql: Session) => Promise<Result>): Promise<Result> {
    const { directory, databases } = this.#parts;
    return inSeparateSession(databases, requireActive(await directory.byId(tenant.id), tenant.slug), work);
  }

  #grantOf({ caller }: Context): TokenGrant {
    const grant = this.#parts.tokens.grantOf(caller);
    if (grant) return grant;
    const message = 'This needs the access token of a user who signed in with a password.';
    throw new RowhouseError(caller.kind === 'anonymous' ? 'UNAUTHENTICATED' : 'FORBIDDEN', message);
  }

  #signUpRole({ tenant }: Context): string {
    const role = tenant.settings.signUp?.role;
    if (role === undefined) throw new RowhouseError('FORBIDDEN', 'This tenant does not allow sign-up.');
    if (role === 'owner' || !this.#parts.roles.includes(role)) {
      throw new RowhouseError('FORBIDDEN', `Sign-up is off, because it cannot give the role "${role}".`);
    }
    return role;
  }
}

/**
 * Locks the user, and returns it only if it is still enabled and has the password that was verified. Without this, a
 * sign-in could read the user, an owner could disable it or change its password and end its sessions during the hash,
 * and the sign-in would then start a new session with the old password.
 */
async function lockUnchanged(context: Context, verified: UserRow): Promise<UserRow | undefined> {
  const user = await lockUser(sessionOf(context), verified.id);
  return user?.disabled === 0 && user.password_hash === verified.password_hash ? user : undefined;
}

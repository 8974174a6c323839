import { createHash, randomBytes } from 'node:crypto';

const FORMAT = /^rhr1\.([\w-]{22})\.[\w-]{43}$/;

/**
 * A refresh token, whose text is `rhr1.SESSION_SECRET.ONE_TIME_SECRET`. The first secret stays the same for the whole
 * session, and the session's id is derived from it. The second changes each time that the token is used. So when a
 * spent token is presented, however old it is, it still identifies the session that has leaked.
 *
 * The database stores only hashes. They include the tenant's id, so a token does not work at another tenant that holds
 * a copy of the data.
 */
export class RefreshToken {
  readonly text: string;
  readonly sessionId: string;
  readonly hash: string;
  readonly #tenantId: string;
  readonly #sessionSecret: string;

  private constructor(tenantId: string, sessionSecret: string, text = `rhr1.${sessionSecret}.${secret(32)}`) {
    this.text = text;
    this.sessionId = digest(tenantId, sessionSecret).slice(0, 22);
    this.hash = digest(tenantId, text);
    this.#tenantId = tenantId;
    this.#sessionSecret = sessionSecret;
  }

  /** The first token of a new session. */
  static first(tenantId: string): RefreshToken {
    return new RefreshToken(tenantId, secret(16));
  }

  /** Reads a token that a client sent. It checks only the format, and not that the session exists. */
  static parse(tenantId: string, text: string): RefreshToken | undefined {
    const sessionSecret = FORMAT.exec(text)?.[1];
    return sessionSecret === undefined ? undefined : new RefreshToken(tenantId, sessionSecret, text);
  }

  /** The token that replaces this one in the same session. */
  next(): RefreshToken {
    return new RefreshToken(this.#tenantId, this.#sessionSecret);
  }
}

function secret(bytes: number): string {
  return randomBytes(bytes).toString('base64url');
}

function digest(tenantId: string, text: string): string {
  return createHash('sha256').update(`${tenantId} ${text}`).digest('base64url');
}

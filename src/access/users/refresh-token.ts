import { createHash, randomBytes } from 'node:crypto';

const FORMAT = /^rhr1\.([\w-]{22})\.[\w-]{43}$/;

/**
 * A refresh token has two secrets. The first stays for the whole session and finds it; the second changes with each
 * use. So any spent token, however old, still shows which session has leaked. The database holds only hashes of them,
 * which depend on the tenant's id and are worth nothing in a copy.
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

  static parse(tenantId: string, text: string): RefreshToken | undefined {
    const sessionSecret = FORMAT.exec(text)?.[1];
    return sessionSecret === undefined ? undefined : new RefreshToken(tenantId, sessionSecret, text);
  }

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

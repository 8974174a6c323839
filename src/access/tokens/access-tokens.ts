import { hkdfSync } from 'node:crypto';
import { errors, jwtVerify, SignJWT } from 'jose';
import type { Caller, Tenant } from '../../project/context.js';
import { expiredToken, invalidCredential } from '../access-errors.js';

/** The `iss` of Rowhouse's own tokens. It carries the version of their format. */
export const OWN_ISSUER = 'rowhouse/1';
export const ACCESS_TOKEN_SECONDS = 15 * 60;

/** What decides whether an access token has been revoked. */
export interface TokenGrant {
  readonly userId: string;
  readonly sessionId: string;
  /** The user's `token_version` when the token was made. */
  readonly version: number;
  /** The database's token epoch when the token was made. */
  readonly epoch: string;
}

export interface VerifiedToken {
  readonly caller: Caller;
  /** In milliseconds. */
  readonly expiresAt: number;
  /** Only Rowhouse's own tokens have one. */
  readonly grant?: TokenGrant;
}

interface Claims {
  sub: string;
  exp: number;
  sid: string;
  ver: number;
  epoch: string;
  role: string;
  email: string;
}

/** Signs and verifies users' access tokens. Each tenant's key derives from its id, so no other tenant can verify them. */
export class AccessTokens {
  readonly #secrets: readonly [string, ...string[]];

  /** The first secret signs; all of them verify. */
  constructor(secrets: readonly [string, ...string[]]) {
    this.#secrets = secrets;
  }

  sign(tenant: Tenant, grant: TokenGrant, { role, email }: { role: string; email: string }): Promise<string> {
    const { userId, sessionId, version, epoch } = grant;
    return new SignJWT({ tenant: tenant.slug, role, email, sid: sessionId, ver: version, epoch })
      .setProtectedHeader({ alg: 'HS256' })
      .setIssuer(OWN_ISSUER)
      .setAudience(tenant.id)
      .setSubject(userId)
      .setIssuedAt()
      .setExpirationTime(`${ACCESS_TOKEN_SECONDS}s`)
      .sign(keyOf(this.#secrets[0], tenant.id));
  }

  async verify(tenantId: string, token: string): Promise<VerifiedToken> {
    const expected = { algorithms: ['HS256'], issuer: OWN_ISSUER, audience: tenantId, requiredClaims: ['exp'] };
    for (const secret of this.#secrets) {
      try {
        const { payload } = await jwtVerify<Claims>(token, keyOf(secret, tenantId), expected);
        return {
          caller: Object.freeze({ kind: 'user', id: payload.sub, role: payload.role, email: payload.email }),
          expiresAt: payload.exp * 1000,
          grant: { userId: payload.sub, sessionId: payload.sid, version: payload.ver, epoch: payload.epoch },
        };
      } catch (error) {
        if (error instanceof errors.JWTExpired) throw expiredToken();
      }
    }
    throw invalidCredential();
  }
}

function keyOf(secret: string, tenantId: string): Uint8Array {
  return new Uint8Array(hkdfSync('sha256', secret, tenantId, 'rowhouse access token', 32));
}

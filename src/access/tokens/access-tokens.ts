import { hkdfSync } from 'node:crypto';
import { errors, jwtVerify, SignJWT } from 'jose';
import type { Caller, Tenant } from '../../project/context.js';
import { expiredToken, invalidCredential } from '../access-errors.js';

/** The `iss` of Rowhouse's own tokens. It carries the version of their format. */
export const OWN_ISSUER = 'rowhouse/1';
export const ACCESS_TOKEN_SECONDS = 15 * 60;

/** The claims of an access token that decide whether it has been revoked. */
export interface TokenGrant {
  readonly userId: string;
  /** The sign-in that the token came from. Signing out revokes the tokens of that session. */
  readonly sessionId: string;
  /** The user's `token_version` when the token was signed. It is raised to revoke all of the user's earlier tokens. */
  readonly version: number;
  /** A random value that the tenant's database held when the token was signed. A restore discards that value. */
  readonly epoch: string;
}

/** A token whose signature is good. It may still have been revoked. */
export interface VerifiedToken {
  readonly caller: Caller;
  /** In milliseconds since 1970. */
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

/**
 * Signs and verifies the short-lived JWTs that users get when they sign in. The signing key is derived from the secret
 * and the tenant's id, so a token from one tenant fails the signature check at every other.
 */
export class AccessTokens {
  readonly #secrets: readonly [string, ...string[]];

  /** The first secret signs. All of them verify, so that tokens keep working while the secret is rotated. */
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

import { LRUCache } from 'lru-cache';
import type { TenantRecord } from '../../catalog/tenant-record.js';
import type { Caller } from '../../project/context.js';
import { unverifiedClaims } from '../../tenancy/bearer.js';
import { whenReady } from '../../tenancy/when-ready.js';
import { expiredToken, invalidCredential, unauthenticated } from '../access-errors.js';
import { type AccessTokens, type TokenGrant, OWN_ISSUER, type VerifiedToken } from './access-tokens.js';
import type { OidcTokens } from './oidc-tokens.js';
import type { Revocations } from './revocations.js';

interface Parts {
  /** Absent when the app has no users. */
  readonly accessTokens: AccessTokens | undefined;
  readonly oidcTokens: OidcTokens;
  readonly revocations: Revocations;
}

const CACHE_BYTES = 8 * 1024 * 1024;
/**
 * How long a checked signature is trusted. It is checked again after that, in case the issuer has withdrawn its key.
 */
const CACHE_MS = 60_000;

/**
 * Authenticates a JWT, whether Rowhouse signed it or the tenant's OpenID Connect issuer did. The check of the signature
 * is cached. Expiry and revocation are checked on every call.
 */
export class BearerTokens {
  readonly #parts: Parts;
  readonly #grants = new WeakMap<Caller, TokenGrant>();
  /**
   * The tokens whose signatures have been checked, by their text. An entry counts only for the very record object that
   * it was checked against. Otherwise a user of tenant A could get a token cached there and then present it to tenant
   * B. A change to a tenant's settings replaces its record, so that ends its entries too.
   */
  readonly #verified = new LRUCache<string, { record: WeakRef<TenantRecord>; token: VerifiedToken }>({
    maxSize: CACHE_BYTES,
    sizeCalculation: (_, text) => 2 * text.length,
    ttl: CACHE_MS,
  });

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  authenticate(record: TenantRecord, text: string): Caller | Promise<Caller> {
    const known = this.#verified.get(text);
    if (known?.record.deref() === record) return this.#admit(record, known.token);
    return this.#verify(record, text).then((token) => {
      this.#verified.set(text, { record: new WeakRef(record), token });
      if (token.grant) this.#grants.set(token.caller, token.grant);
      return this.#admit(record, token);
    });
  }

  /** The user and session behind a caller. Only a user who signed in with a password has them. */
  grantOf(caller: Caller): TokenGrant | undefined {
    return this.#grants.get(caller);
  }

  async #verify({ tenant }: TenantRecord, text: string): Promise<VerifiedToken> {
    const { accessTokens, oidcTokens } = this.#parts;
    const issuer = unverifiedClaims(text)?.iss;
    if (issuer === OWN_ISSUER && accessTokens) return accessTokens.verify(tenant.id, text);
    const { oidc } = tenant.settings;
    if (oidc && issuer === oidc.issuer) return oidcTokens.verify(tenant, oidc, text);
    throw invalidCredential();
  }

  /** Returns the token's caller, unless the token has expired or been revoked. */
  #admit(record: TenantRecord, { caller, expiresAt, grant }: VerifiedToken): Caller | Promise<Caller> {
    if (expiresAt <= Date.now()) throw expiredToken();
    if (!grant) return caller;
    return whenReady(this.#parts.revocations.allows(record, grant), (allowed) => {
      if (!allowed) throw unauthenticated('The token has been revoked. Refresh it, or sign in again.');
      return caller;
    });
  }
}

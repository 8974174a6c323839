import { createRemoteJWKSet, errors, type JWTVerifyGetKey } from 'jose';
import { LRUCache } from 'lru-cache';
import { RowhouseError } from '../../errors.js';

const TIMEOUT_MS = 5000;
const MAX_ISSUERS = 1000;
const DISCOVERY_MS = 60 * 60_000;
/** How long to wait before asking an issuer again, after a request failed or its keys lacked the one for a token. */
const RETRY_MS = 2000;

/** Fetches and caches the public keys of OpenID Connect issuers, which it finds through their discovery documents. */
export class IssuerKeys {
  readonly #issuers = new LRUCache<string, Promise<JWTVerifyGetKey>>({ max: MAX_ISSUERS, ttl: DISCOVERY_MS });

  /**
   * Returns the function with which jose looks up the key for a token of this issuer. If the issuer cannot be reached,
   * that throws `TENANT_UNAVAILABLE` and not `UNAUTHENTICATED`, so that clients retry and do not sign their users out.
   */
  of(issuer: string): JWTVerifyGetKey {
    return async (header, token) => {
      let keys = this.#issuers.get(issuer);
      if (!keys) this.#issuers.set(issuer, (keys = discover(issuer)));
      try {
        const keyFor = await keys;
        return await keyFor(header, token);
      } catch (error) {
        if (error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys) throw error;
        if (this.#issuers.getRemainingTTL(issuer) > RETRY_MS) this.#pause(issuer, error);
        throw new RowhouseError('TENANT_UNAVAILABLE', "The keys of this tenant's token issuer could not be fetched.", {
          cause: error,
          retryAfter: RETRY_MS / 1000,
        });
      }
    };
  }

  /** Caches the failure for a moment, so that an issuer that is down does not get a request for every token. */
  #pause(issuer: string, failure: unknown): void {
    const fail = (): never => {
      throw new Error('The last request to the issuer failed.', { cause: failure });
    };
    this.#issuers.set(issuer, Promise.resolve(fail), { ttl: RETRY_MS });
  }
}

async function discover(issuer: string): Promise<JWTVerifyGetKey> {
  const url = new URL(`${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`);
  if (url.protocol !== 'https:' && !isLoopback(url)) throw new Error(`The issuer ${issuer} does not use HTTPS.`);
  const response = await fetch(url, { redirect: 'error', signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok) throw new Error(`${url.href} answered ${response.status}.`);

  const document = (await response.json()) as { issuer?: unknown; jwks_uri?: unknown };
  if (document.issuer !== issuer) throw new Error(`${url.href} describes another issuer: ${String(document.issuer)}.`);
  const keysUrl = new URL(String(document.jwks_uri));
  if (keysUrl.protocol !== 'https:' && keysUrl.origin !== url.origin) {
    throw new Error(`The keys of ${issuer} are not served over HTTPS.`);
  }
  return createRemoteJWKSet(keysUrl, { timeoutDuration: TIMEOUT_MS, cooldownDuration: RETRY_MS });
}

function isLoopback({ hostname }: URL): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

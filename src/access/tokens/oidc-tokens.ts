import { errors, type JWTPayload, jwtVerify } from 'jose';
import { ProjectError, RowhouseError } from '../../errors.js';
import { assignableRoles } from '../../project/assignable-roles.js';
import type { Config } from '../../project/config.js';
import type { Tenant, TenantSettings } from '../../project/context.js';
import { claimAt } from '../../tenancy/bearer.js';
import { expiredToken, invalidCredential, unauthenticated } from '../access-errors.js';
import type { VerifiedToken } from './access-tokens.js';
import { IssuerKeys } from './issuer-keys.js';

type Oidc = NonNullable<TenantSettings['oidc']>;

/**
 * Only public-key algorithms are accepted. If HS256 were, an attacker could take the issuer's published key, use it as
 * the shared secret to sign a token of their own, and have that token verify.
 */
const ALGORITHMS = 'RS256 RS384 RS512 PS256 PS384 PS512 ES256 ES384 ES512 EdDSA Ed25519'.split(' ');
const CLOCK_SKEW_SECONDS = 30;

/** Verifies the tokens of a tenant's own OpenID Connect issuer. */
export class OidcTokens {
  readonly #keys = new IssuerKeys();
  readonly #roles: ReadonlySet<unknown>;
  /** The claims that the app's `tenancy` strategies read a tenant's name from. */
  readonly #strategyClaims: readonly string[];

  constructor(config: Config) {
    const shared = config.settings?.defaults?.oidc as Partial<Oidc> | undefined;
    if (shared && shared.tenantClaim === undefined) {
      throw new ProjectError(
        'settings.defaults.oidc gives every tenant the same issuer, so a token for one would work at all of them. ' +
          "Set its tenantClaim to the claim that holds the tenant's id or slug.",
      );
    }
    this.#roles = new Set(assignableRoles(config));
    this.#strategyClaims = (config.tenancy ?? []).flatMap((strategy) =>
      typeof strategy === 'object' && 'claim' in strategy ? strategy.claim : [],
    );
  }

  async verify(tenant: Tenant, oidc: Oidc, token: string): Promise<VerifiedToken> {
    const claims = await this.#claimsOf(oidc, token);
    if (typeof claims.sub !== 'string' || claims.sub === '' || !this.#isFor(tenant, oidc, claims)) {
      throw invalidCredential();
    }
    const role = this.#claimedRole(oidc, claims) ?? oidc.defaultRole;
    if (role === undefined) {
      throw unauthenticated("The token holds no role that this app knows, and the tenant's issuer has no defaultRole.");
    }
    const email = claims.email_verified === true && typeof claims.email === 'string' ? { email: claims.email } : {};
    return {
      caller: Object.freeze({ kind: 'user', id: claims.sub, role, ...email }),
      expiresAt: (claims.exp ?? 0) * 1000,
    };
  }

  async #claimsOf({ issuer, audience }: Oidc, token: string): Promise<JWTPayload> {
    try {
      const expected = { issuer, audience, algorithms: ALGORITHMS, clockTolerance: CLOCK_SKEW_SECONDS };
      return (await jwtVerify(token, this.#keys.of(issuer), { ...expected, requiredClaims: ['exp'] })).payload;
    } catch (error) {
      if (error instanceof RowhouseError) throw error;
      throw error instanceof errors.JWTExpired ? expiredToken() : invalidCredential();
    }
  }

  /**
   * Whether each claim that names a tenant names this one. Tenants can share an issuer, so a user of tenant A could
   * send a validly signed token to tenant B's host. The token must fail there, however the request named its tenant.
   */
  #isFor({ id, slug }: Tenant, { tenantClaim }: Oidc, claims: JWTPayload): boolean {
    const names = (claim: string) => valuesOf(claims, claim).some((value) => value === id || value === slug);
    if (tenantClaim !== undefined && !names(tenantClaim)) return false;
    return this.#strategyClaims.every((claim) => claimAt(claims, claim) === undefined || names(claim));
  }

  #claimedRole({ roleClaim }: Oidc, claims: JWTPayload): string | undefined {
    if (roleClaim === undefined) return undefined;
    return valuesOf(claims, roleClaim).find((role): role is string => this.#roles.has(role));
  }
}

function valuesOf(claims: JWTPayload, name: string): unknown[] {
  return [claimAt(claims, name)].flat();
}

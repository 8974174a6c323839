import type { TenantRequest, TenantStrategy } from '../project/config.js';
import { bearerOf, claimAt, unverifiedClaims } from './bearer.js';
import { chooseByLanguage } from './choose-by-language.js';
import { subdomainOf } from './host-name.js';

/** Reads the slug that a request names in one particular way. It gives nothing, or '', if the request does not. */
export type SlugReader = (request: TenantRequest) => string | undefined | Promise<string | undefined>;

/** Matches the end of a path such as `/t/acme/graphql`, so it holds under whatever prefix the routes are mounted at. */
const TENANT_PATH = /\/t\/([^/]+)\/[^/]+\/?$/;

/**
 * Turns one of the app's tenancy strategies into a function that reads a slug from a request. The resolver then looks
 * the slug up. The `domain` strategy is not here, since it looks a whole host up in the catalog and reads no slug.
 */
export function slugReader(strategy: Exclude<TenantStrategy, 'domain'>, domains: ReadonlySet<string>): SlugReader {
  if (typeof strategy === 'function') return async (request) => strategy(request);
  if (strategy === 'subdomain') return ({ host }) => (host === undefined ? undefined : subdomainOf(host, domains));
  if (strategy === 'path') return ({ path }) => TENANT_PATH.exec(path)?.[1];
  if ('header' in strategy) return fromHeader(strategy.header, (value) => value);
  if ('cookie' in strategy) return fromHeader('cookie', (value) => cookieIn(value, strategy.cookie));
  if ('claim' in strategy) return fromHeader('authorization', (value) => claimIn(value, strategy.claim));
  const choices = new Map(Object.entries(strategy.language).map(([tag, slug]) => [tag.toLowerCase(), slug]));
  return fromHeader('accept-language', (value) => chooseByLanguage(value, choices));
}

/** How a client would name a tenant under this strategy, for the error that a request gets if it names none. */
export function describeStrategy(strategy: TenantStrategy, domain: string): string | undefined {
  if (typeof strategy === 'function' || strategy === 'domain') return undefined;
  if (strategy === 'subdomain') return `the host SLUG.${domain}`;
  if (strategy === 'path') return 'the path /t/SLUG/graphql';
  if ('header' in strategy) return `the header ${strategy.header}`;
  if ('cookie' in strategy) return `the cookie ${strategy.cookie}`;
  return 'claim' in strategy ? `a token with the claim ${strategy.claim}` : 'the header Accept-Language';
}

function fromHeader(name: string, read: (value: string) => string | undefined): SlugReader {
  const key = name.toLowerCase();
  return ({ headers }) => {
    const value = headers[key];
    return value === undefined ? undefined : read(value.toString());
  };
}

/**
 * The value of the cookie `name`. If several cookies of that name disagree, their values are joined with commas, as
 * repeated headers are. That is no valid slug, so the request is refused and neither tenant is picked.
 */
function cookieIn(header: string, name: string): string {
  const values = header
    .split(';')
    .map((cookie) => cookie.trim())
    .filter((cookie) => cookie.startsWith(`${name}=`))
    .map((cookie) => cookie.slice(name.length + 1).replace(/^"(.*)"$/, '$1'));
  return [...new Set(values)].join(', ');
}

/**
 * Reads a claim from a token that has not been verified. That is safe because the claim only chooses the tenant, and
 * the token is then verified against that tenant like any other.
 */
function claimIn(authorization: string, name: string): string | undefined {
  const value = claimAt(unverifiedClaims(bearerOf(authorization) ?? '') ?? {}, name);
  return typeof value === 'string' ? value : undefined;
}

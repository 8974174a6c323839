import type { TenantRequest, TenantStrategy } from '../project/config.js';
import { chooseByLanguage } from './choose-by-language.js';
import { bearerOf, claimAt, unverifiedClaims } from './bearer.js';
import { subdomainOf } from './host-name.js';

/** Reads the slug that a request names, if it names one in this way. */
export type SlugReader = (request: TenantRequest) => string | undefined | Promise<string | undefined>;

const TENANT_PATH = /\/t\/([^/]+)\/[^/]+\/?$/;

/** Every strategy but `domain`, which asks the catalog, is a way to read a slug. */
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

/** How a client would name a tenant to this strategy, for an error message. */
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

/** Cookies of one name that disagree are joined, like repeated headers, into something that is no slug. */
function cookieIn(header: string, name: string): string {
  const values = header
    .split(';')
    .map((cookie) => cookie.trim())
    .filter((cookie) => cookie.startsWith(`${name}=`))
    .map((cookie) => cookie.slice(name.length + 1).replace(/^"(.*)"$/, '$1'));
  return [...new Set(values)].join(', ');
}

/** The claim only chooses the tenant. That tenant then verifies the token like any other. */
function claimIn(authorization: string, name: string): string | undefined {
  const value = claimAt(unverifiedClaims(bearerOf(authorization) ?? '') ?? {}, name);
  return typeof value === 'string' ? value : undefined;
}

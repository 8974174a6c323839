import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import type { TenantRecord } from '../catalog/tenant-record.js';
import type { Directory } from '../catalog/directory/directory.js';
import { RowhouseError } from '../errors.js';
import type { TenantRequest, TenantStrategy } from '../project/config.js';
import type { Project } from '../project/project.js';
import type { Settings } from '../project/settings.js';
import { subdomainOf } from './host-name.js';
import { requestHost } from './request-host.js';
import { describeStrategy, slugReader } from './slug-reader.js';
import { TrustedProxies } from './trusted-proxies.js';
import { whenReady } from './when-ready.js';

export interface TenantResolver {
  /** The active tenant that the request names. Throws `TENANT_NOT_FOUND` or `TENANT_SUSPENDED`. */
  resolve(request: IncomingMessage): TenantRecord | Promise<TenantRecord>;
  /** Whether the request's host is, or could become, a tenant's. It does not throw. */
  isTenantHost(request: IncomingMessage): boolean | Promise<boolean>;
  clientAddress(request: IncomingMessage): string;
  /** Whether tenants are also served at `/t/SLUG/graphql`. */
  readonly pathPrefix: boolean;
  /** The headers that name a tenant, which CORS must allow. */
  readonly headers: readonly string[];
  /** Whether a request may name its tenant by something that its CORS preflight does not carry. */
  readonly needsHeaders: boolean;
}

interface Parts {
  readonly settings: Pick<Settings, 'domains' | 'trustedProxies'>;
  readonly project: Pick<Project, 'config'>;
  readonly directory: Pick<Directory, 'bySlug' | 'byDomain'>;
}

type Found = TenantRecord | undefined;

/** One strategy: the tenant that the request names in that way, or `undefined` to try the next. */
type Step = (request: TenantRequest) => Found | Promise<Found>;

const DEFAULT_STRATEGIES: readonly TenantStrategy[] = ['subdomain', 'domain'];
const LABEL = /^[a-z0-9-]{1,63}$/i;

export function createTenantResolver({ settings, project, directory }: Parts): TenantResolver {
  const strategies = project.config.tenancy ?? DEFAULT_STRATEGIES;
  const domains = new Set(settings.domains);
  const proxies = new TrustedProxies(settings.trustedProxies);
  const ways = strategies.flatMap((strategy) => describeStrategy(strategy, settings.domains[0] ?? '') ?? []);
  const unnamed = `The request names no tenant.${ways.length > 0 ? ` Use ${ways.join(', or ')}.` : ''}`;

  // A slug that no tenant has ends the search: falling through would hand the request to another tenant.
  function bySlug(name: unknown): Found | Promise<Found> {
    if (typeof name !== 'string' || name === '') return undefined;
    if (!LABEL.test(name)) throw new RowhouseError('TENANT_NOT_FOUND', 'The request names no tenant by a valid slug.');
    const slug = name.toLowerCase();
    return whenReady(directory.bySlug(slug), (record) => requireActive(record, slug));
  }

  function byDomain(host: string): Found | Promise<Found> {
    if (host === '' || domains.has(host) || host.startsWith('[') || isIP(host) !== 0) return undefined;
    return directory.byDomain(host);
  }

  const steps = strategies.map((strategy): Step => {
    if (strategy === 'domain') {
      return ({ host = '' }) => whenReady(byDomain(host), (found) => found && requireActive(found, host));
    }
    const read = slugReader(strategy, domains);
    return (request) => whenReady(read(request), bySlug);
  });

  function search(request: TenantRequest, index: number): TenantRecord | Promise<TenantRecord> {
    const step = steps[index];
    if (!step) throw new RowhouseError('TENANT_NOT_FOUND', unnamed);
    return whenReady(step(request), (record) => record ?? search(request, index + 1));
  }

  function isTenantHost(request: IncomingMessage): boolean | Promise<boolean> {
    let host: string | undefined;
    try {
      host = requestHost(request, proxies);
    } catch {
      return true;
    }
    if (host === undefined) return false;
    if (strategies.includes('subdomain') && subdomainOf(host, domains) !== undefined) return true;
    const found = strategies.includes('domain') ? byDomain(host) : undefined;
    // Metrics must stay readable while the catalog is down; the admin token still guards them.
    return found instanceof Promise ? found.then(Boolean, () => false) : found !== undefined;
  }

  return {
    resolve: (request) =>
      search({ host: requestHost(request, proxies), path: pathOf(request.url), headers: request.headers }, 0),
    isTenantHost,
    clientAddress: (request) => proxies.clientAddress(request),
    pathPrefix: strategies.includes('path'),
    headers: strategies.flatMap((each) => (typeof each === 'object' && 'header' in each ? each.header : [])),
    needsHeaders: strategies.some((each) => typeof each !== 'string'),
  };
}

/** The record of a tenant that may serve. One that is still being set up, or is deleted, looks unknown. */
export function requireActive(record: Found, name: string): TenantRecord {
  if (record?.status === 'ACTIVE') return record;
  if (record?.status === 'SUSPENDED') throw new RowhouseError('TENANT_SUSPENDED', `The tenant "${name}" is suspended.`);
  throw new RowhouseError('TENANT_NOT_FOUND', `There is no tenant "${name}".`);
}

function pathOf(url = '/'): string {
  const query = url.indexOf('?');
  const target = query === -1 ? url : url.slice(0, query);
  return target.startsWith('/') ? target : target.replace(/^[^/]*\/\/[^/]*/, '');
}

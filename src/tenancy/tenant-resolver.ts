import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import type { Directory } from '../catalog/directory/directory.js';
import type { TenantRecord } from '../catalog/tenant-record.js';
import { RowhouseError } from '../errors.js';
import type { TenantRequest, TenantStrategy } from '../project/config.js';
import type { Project } from '../project/project.js';
import type { Settings } from '../project/settings/settings.js';
import { subdomainOf } from './host-name.js';
import { requestHost } from './request-host.js';
import { describeStrategy, slugReader } from './slug-reader.js';
import { TrustedProxies } from './trusted-proxies.js';
import { whenReady } from './when-ready.js';

/**
 * Finds the tenant that a request is for, which is the first step on every request's way. Its answers come without a
 * promise when the tenant's record is in the cache.
 */
export interface TenantResolver {
  /** The active tenant that the request names. Throws `TENANT_NOT_FOUND` or `TENANT_SUSPENDED` if there is none. */
  resolve(request: IncomingMessage): TenantRecord | Promise<TenantRecord>;
  /**
   * Whether the request's host is a tenant's, or is a subdomain that a tenant could be given. The admin's routes are
   * hidden on such hosts. It does not throw: a host that is malformed or ambiguous counts as a tenant's.
   */
  isTenantHost(request: IncomingMessage): boolean | Promise<boolean>;
  /** The client's IP address, taken from the forwarding headers if the request came through a trusted proxy. */
  clientAddress(request: IncomingMessage): string;
  /** Whether tenants are also served at `/t/SLUG/graphql`. */
  readonly pathPrefix: boolean;
  /** The headers that the app's `{ header }` strategies read. A WebSocket may send them as connection parameters. */
  readonly headers: readonly string[];
  /**
   * Whether a strategy may read something other than the host and the path. If so, a CORS preflight, a browser's visit
   * or a WebSocket's upgrade may lack what names the tenant.
   */
  readonly needsHeaders: boolean;
}

interface Dependencies {
  readonly settings: Pick<Settings, 'domains' | 'trustedProxies'>;
  readonly project: Pick<Project, 'config'>;
  readonly directory: Pick<Directory, 'bySlug' | 'byDomain'>;
}

type Found = TenantRecord | undefined;

/** One strategy. It gives the tenant that the request names in that way, or `undefined` to let the next one try. */
type Step = (request: TenantRequest) => Found | Promise<Found>;

const DEFAULT_STRATEGIES: readonly TenantStrategy[] = ['subdomain', 'domain'];
const LABEL = /^[a-z0-9-]{1,63}$/i;

/**
 * Builds the resolver for the strategies in the app's `tenancy` option. They are tried in order, and the first under
 * which the request names a tenant decides.
 */
export function createTenantResolver({ settings, project, directory }: Dependencies): TenantResolver {
  const strategies = project.config.tenancy ?? DEFAULT_STRATEGIES;
  const domains = new Set(settings.domains);
  const proxies = new TrustedProxies(settings.trustedProxies);
  const hints = strategies.flatMap((strategy) => describeStrategy(strategy, settings.domains[0] ?? '') ?? []);
  const noTenantMessage = `The request names no tenant.${hints.length > 0 ? ` Use ${hints.join(', or ')}.` : ''}`;

  // A slug that no tenant has is an error, and ends the search. If the next strategy were tried, a request that was
  // meant for one tenant could be handed to another.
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
    if (!step) throw new RowhouseError('TENANT_NOT_FOUND', noTenantMessage);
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
    // If the catalog is down, the host counts as no tenant's, so that the metrics can still be read during the outage.
    // The admin token still guards them.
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

/**
 * Returns the record if its tenant may serve requests, and throws otherwise. A tenant that is still being set up, or
 * has been deleted, is reported as unknown. `name` is the slug or host that was asked for, for the message.
 */
export function requireActive(record: Found, name: string): TenantRecord {
  if (record?.status === 'ACTIVE') return record;
  if (record?.status === 'SUSPENDED') throw new RowhouseError('TENANT_SUSPENDED', `The tenant "${name}" is suspended.`);
  throw new RowhouseError('TENANT_NOT_FOUND', `There is no tenant "${name}".`);
}

/** The path without the query. A request line may also hold a whole URL, whose scheme and host are then dropped. */
function pathOf(url = '/'): string {
  const query = url.indexOf('?');
  const target = query === -1 ? url : url.slice(0, query);
  return target.startsWith('/') ? target : target.replace(/^[^/]*\/\/[^/]*/, '');
}

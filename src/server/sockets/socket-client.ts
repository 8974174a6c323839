import type { IncomingMessage } from 'node:http';
import { unauthenticated } from '../../access/access-errors.js';
import type { TenantRecord } from '../../catalog/tenant-record.js';
import { RowhouseError } from '../../errors.js';
import type { Caller } from '../../project/context.js';
import type { Runtime } from '../../runtime/runtime.js';
import { requireActive } from '../../tenancy/tenant-resolver.js';
import type { RateLimiter } from '../admission/rate-limiter.js';
import { allowsOrigin } from '../http/cors.js';

/** Who is at the other end of a WebSocket. */
export interface SocketClient {
  /** The HTTP request that opened the socket, with the headers that came in the `connection_init` message added. */
  readonly request: IncomingMessage;
  /** The tenant as it was when the socket was admitted. */
  readonly record: TenantRecord;
  /**
   * Gives the tenant and the caller as they are now. A socket outlives the check that admitted it, so this throws if
   * the tenant has since stopped being active, or the credential has expired, been revoked or changed its role. It
   * answers from memory unless one of the two has changed.
   */
  recheck(): Promise<{ record: TenantRecord; caller: Caller }>;
}

/**
 * Handles a socket's `connection_init` message, whose payload is `parameters`. As for a request over HTTP, it finds the
 * tenant, applies the rate limit and checks the credential, and it throws if any of them fails.
 */
export async function admitSocketClient(
  { runtime: { resolver, identity, fleet }, rateLimiter }: { runtime: Runtime; rateLimiter: RateLimiter },
  upgrade: IncomingMessage,
  parameters: Readonly<Record<string, unknown>>,
): Promise<SocketClient> {
  const request = withParameters(upgrade, parameters, ['authorization', ...resolver.headers]);
  const { authorization, origin } = request.headers;
  const first = await resolver.resolve(request);
  // A browser lets a page on any origin open a WebSocket, with no CORS check, so the server must check the origin.
  if (origin !== undefined && !isOwnOrigin(request, origin) && !allowsOrigin(first, origin)) {
    throw new RowhouseError('FORBIDDEN', 'The origin of this page is not among the tenant\'s "corsOrigins".');
  }
  rateLimiter.take(first);
  const { role } = await identity.authenticate(first, authorization);

  return {
    request,
    record: first,
    async recheck() {
      const record = requireActive(await fleet.catalog.directory.byId(first.id), first.slug);
      const caller = await identity.authenticate(record, authorization);
      if (caller.role !== role) throw unauthenticated("The credential's role has changed. Connect again.");
      return { record, caller };
    },
  };
}

/**
 * A view of the upgrade request that also has the headers in `names` from the connection's parameters. A browser cannot
 * set headers on a WebSocket, so clients send them as parameters, either at the top level or under `headers`.
 */
function withParameters(
  upgrade: IncomingMessage,
  parameters: Readonly<Record<string, unknown>>,
  names: string[],
): IncomingMessage {
  const headers = { ...upgrade.headers };
  // Each of these identifies a single request, and must not be applied to all the operations on a socket.
  delete headers['idempotency-key'];
  delete headers['x-request-id'];
  for (const [name, value] of Object.entries({ ...parameters, ...(parameters.headers as object | undefined) })) {
    const wanted = names.some((known) => known.toLowerCase() === name.toLowerCase());
    if (wanted && typeof value === 'string') headers[name.toLowerCase()] = value;
  }
  return Object.create(upgrade, { headers: { value: headers } }) as IncomingMessage;
}

/**
 * Whether the page is on the host that it connects to. This check only guards against web pages, and a page can set
 * neither header, so `X-Forwarded-Host` counts even if it does not come from a trusted proxy.
 */
function isOwnOrigin({ headers }: IncomingMessage, origin: string): boolean {
  return URL.canParse(origin) && [headers.host, headers['x-forwarded-host']].includes(new URL(origin).host);
}

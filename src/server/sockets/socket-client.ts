import type { IncomingMessage } from 'node:http';
import { unauthenticated } from '../../access/refusals.js';
import type { TenantRecord } from '../../catalog/tenant-record.js';
import { RowhouseError } from '../../errors.js';
import type { Caller } from '../../project/context.js';
import { requireActive } from '../../tenancy/tenant-resolver.js';
import { allowsOrigin } from '../http/cors.js';
import type { RateLimiter } from '../admission/rate-limiter.js';
import type { Runtime } from '../../runtime/runtime.js';

/** A tenant and a caller, as they are at one moment. */
export interface Standing {
  readonly record: TenantRecord;
  readonly caller: Caller;
}

/** Who is at the other end of a socket. */
export interface SocketClient {
  /** The request that opened the socket, with the headers that came in `connection_init`. */
  readonly request: IncomingMessage;
  readonly record: TenantRecord;
  /** Throws once the tenant or the credential no longer holds. It asks no database unless one of them has changed. */
  recheck(): Promise<Standing>;
}

/** Finds the tenant and the caller of a new socket, as for a request over HTTP. */
export async function admitSocketClient(
  { runtime: { resolver, identity, fleet }, rateLimiter }: { runtime: Runtime; rateLimiter: RateLimiter },
  upgrade: IncomingMessage,
  parameters: Readonly<Record<string, unknown>>,
): Promise<SocketClient> {
  const request = withParameters(upgrade, parameters, ['authorization', ...resolver.headers]);
  const { authorization, origin } = request.headers;
  const first = await resolver.resolve(request);
  // A browser applies no CORS to a WebSocket, so the server must.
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

/** A browser cannot set headers on a WebSocket, so clients send them as parameters, bare or under `headers`. */
function withParameters(
  upgrade: IncomingMessage,
  parameters: Readonly<Record<string, unknown>>,
  names: string[],
): IncomingMessage {
  const headers = { ...upgrade.headers };
  // These two name a single request, and a socket carries many.
  delete headers['idempotency-key'];
  delete headers['x-request-id'];
  for (const [name, value] of Object.entries({ ...parameters, ...(parameters.headers as object | undefined) })) {
    const wanted = names.some((known) => known.toLowerCase() === name.toLowerCase());
    if (wanted && typeof value === 'string') headers[name.toLowerCase()] = value;
  }
  return Object.create(upgrade, { headers: { value: headers } }) as IncomingMessage;
}

/** A page cannot forge either header, so the proxy's need not be a trusted one's. */
function isOwnOrigin({ headers }: IncomingMessage, origin: string): boolean {
  return URL.canParse(origin) && [headers.host, headers['x-forwarded-host']].includes(new URL(origin).host);
}

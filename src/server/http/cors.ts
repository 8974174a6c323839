import type { IncomingMessage, ServerResponse } from 'node:http';
import type { TenantRecord } from '../../catalog/tenant-record.js';

/** Whether the tenant's settings let a page on `origin` call its API. */
export function allowsOrigin(record: TenantRecord, origin: string): boolean {
  return record.tenant.settings.corsOrigins?.some((allowed) => allowed === origin || allowed === '*') ?? false;
}

/** Lets a page on `origin` read this response. Credentials travel in a header, so cookies are never allowed. */
export function shareResponse(response: ServerResponse, origin: string): void {
  response.setHeader('access-control-allow-origin', origin);
  response.setHeader('access-control-expose-headers', 'retry-after, x-request-id, idempotent-replayed');
  response.setHeader('vary', 'origin');
}

/** Lets a page on `origin` send the request that this preflight asks about. */
export function allowPreflight(request: IncomingMessage, response: ServerResponse, origin: string): void {
  response.setHeader('access-control-allow-origin', origin);
  response.setHeader('access-control-allow-methods', 'GET, POST');
  response.setHeader('access-control-allow-headers', request.headers['access-control-request-headers'] ?? '');
  response.setHeader('access-control-max-age', '600');
  response.setHeader('vary', 'origin, access-control-request-headers');
}

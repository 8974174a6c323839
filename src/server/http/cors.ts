import type { IncomingMessage, ServerResponse } from 'node:http';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { TenantRecord } from '../../catalog/tenant-record.js';
import type { TenantResolver } from '../../tenancy/tenant-resolver.js';

/** Whether the tenant's `corsOrigins` setting lets a web page on `origin` call its API. */
export function allowsOrigin(record: TenantRecord, origin: string): boolean {
  return record.tenant.settings.corsOrigins?.some((allowed) => allowed === origin || allowed === '*') ?? false;
}

/**
 * Lets the page that sent a request read the response, if the tenant allows the page's origin. Credentials travel in
 * the `Authorization` header, so `Access-Control-Allow-Credentials`, which would allow cookies, is never sent.
 */
export function setCorsHeaders(record: TenantRecord, origin: string | undefined, response: ServerResponse): void {
  if (origin === undefined || !allowsOrigin(record, origin)) return;
  response.setHeader('access-control-allow-origin', origin);
  response.setHeader('access-control-expose-headers', 'retry-after, x-request-id, idempotent-replayed');
  response.setHeader('vary', 'origin');
}

/** Answers the `OPTIONS` request by which a browser asks whether a page on another origin may call the tenant API. */
export async function answerPreflight(resolver: TenantResolver, { raw, headers }: FastifyRequest, reply: FastifyReply) {
  const { origin } = headers;
  if (origin !== undefined && (await allowsPreflight(resolver, raw, origin))) {
    reply.raw.setHeader('access-control-allow-origin', origin);
    reply.raw.setHeader('access-control-allow-methods', 'GET, POST');
    reply.raw.setHeader('access-control-allow-headers', headers['access-control-request-headers'] ?? '');
    reply.raw.setHeader('access-control-max-age', '600');
    reply.raw.setHeader('vary', 'origin, access-control-request-headers');
  }
  return reply.code(204).header('allow', 'GET, POST, OPTIONS').send();
}

async function allowsPreflight(resolver: TenantResolver, request: IncomingMessage, origin: string): Promise<boolean> {
  try {
    return allowsOrigin(await resolver.resolve(request), origin);
  } catch (error) {
    // A browser leaves custom headers, cookies and tokens out of a preflight, so a tenant that is named by one of them
    // cannot be found here. The preflight passes, and the origin is checked on the request that follows.
    if (resolver.needsHeaders) return true;
    throw error;
  }
}

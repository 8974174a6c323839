import type { IncomingMessage } from 'node:http';
import { RowhouseError } from '../errors.js';
import { hostName } from './host-name.js';
import { parseForwarded } from './parse-forwarded.js';
import type { TrustedProxies } from './trusted-proxies.js';

const ABSOLUTE_TARGET = /^[a-z][a-z0-9+.-]*:\/\/([^/?#]*)/i;

/**
 * The host that the client asked for, or `undefined` if it gave none. Most tenants are found by it. Behind a trusted
 * proxy it comes from the forwarding headers, and otherwise from the `Host` header.
 *
 * A request that gives two hosts is refused, because a proxy in front may have made its checks for one tenant while
 * Rowhouse would serve the other.
 */
export function requestHost(request: IncomingMessage, proxies: TrustedProxies): string | undefined {
  if (hasSecondHost(request.rawHeaders)) throw unclearHost('it has more than one Host header');
  const { headers, url = '/' } = request;
  const forwarded = proxies.sent(request) ? forwardedHost(request) : undefined;
  if (forwarded !== undefined) return forwarded;
  const target = url.startsWith('/') ? undefined : ABSOLUTE_TARGET.exec(url)?.[1];
  return agreedHost(headers.host ?? headers[':authority']?.toString(), target, 'its Host header and its URL disagree');
}

/**
 * Each proxy appends to these headers, so only the last value comes from the trusted one. A client may forge the rest.
 */
function forwardedHost({ headers }: IncomingMessage): string | undefined {
  const elements = parseForwarded(headers.forwarded ?? '');
  if (!elements) throw unclearHost('its Forwarded header is malformed');
  return agreedHost(
    headers['x-forwarded-host']?.toString().split(',').at(-1)?.trim(),
    elements.at(-1)?.get('host'),
    'its X-Forwarded-Host and Forwarded headers disagree',
  );
}

/** The host from two places that may each give one. It throws if both do and they differ. */
function agreedHost(first: string | undefined, second: string | undefined, disagreement: string): string | undefined {
  const one = validName(first);
  const other = validName(second);
  if (one !== undefined && other !== undefined && one !== other) throw unclearHost(disagreement);
  return one ?? other;
}

function validName(header: string | undefined): string | undefined {
  if (!header) return undefined;
  const name = hostName(header);
  if (name === undefined) throw unclearHost('its host is not a valid name');
  return name;
}

/** This reads the raw headers because Node keeps only the first `Host` in `request.headers`. */
function hasSecondHost(rawHeaders: readonly string[]): boolean {
  let count = 0;
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = rawHeaders[index];
    if (name?.length === 4 && name.toLowerCase() === 'host') count++;
  }
  return count > 1;
}

function unclearHost(reason: string): RowhouseError {
  return new RowhouseError('TENANT_NOT_FOUND', `The request names no tenant: ${reason}.`);
}

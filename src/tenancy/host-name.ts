import { domainToASCII } from 'node:url';
import { isReservedSlug } from '../catalog/slug.js';

const HOST_AND_PORT = /^(\[[0-9a-f:.]+\]|[^\s:/?#@[\]\\%,]+?)\.?(?::\d{0,5})?$/i;
const ASCII_NAME = /^[a-z0-9_-]{1,63}(?:\.[a-z0-9_-]{1,63})*$/;
const NOT_ASCII = /[\u0080-\uffff]/;
const MAX_NAME_LENGTH = 253;

/**
 * The name in a `Host` header: in lower case and punycode, with no port and no trailing dot. `undefined` if the
 * header does not hold a host.
 */
export function hostName(header: string): string | undefined {
  // Node reads headers as Latin-1, and a client that skips punycode sends UTF-8.
  const unicode = NOT_ASCII.test(header);
  const text = unicode ? Buffer.from(header, 'latin1').toString('utf8') : header;
  const found = HOST_AND_PORT.exec(text)?.[1];
  if (found === undefined) return undefined;
  if (found.startsWith('[')) return found.toLowerCase();
  const name = unicode ? domainToASCII(found) : found.toLowerCase();
  return name.length <= MAX_NAME_LENGTH && ASCII_NAME.test(name) ? name : undefined;
}

/**
 * The slug in a host that is exactly one label under one of the domains. The domains themselves hold none, and nor do
 * reserved labels such as `api`, so another strategy may name a tenant there.
 */
export function subdomainOf(host: string, domains: ReadonlySet<string>): string | undefined {
  const dot = host.indexOf('.');
  if (dot === -1 || !domains.has(host.slice(dot + 1)) || domains.has(host)) return undefined;
  const label = host.slice(0, dot);
  return isReservedSlug(label) ? undefined : label;
}

import { domainToASCII } from 'node:url';
import { isReservedSlug } from '../catalog/slug.js';

const HOST_AND_PORT = /^(\[[0-9a-f:.]+\]|[^\s:/?#@[\]\\%,]+?)\.?(?::\d{0,5})?$/i;
const ASCII_NAME = /^[a-z0-9_-]{1,63}(?:\.[a-z0-9_-]{1,63})*$/;
const NOT_ASCII = /[\u0080-\uffff]/;
const MAX_NAME_LENGTH = 253;

/**
 * The name in a `Host` header, in the one form in which hosts are compared: lower case and punycode, with no port and
 * no trailing dot. It returns `undefined` if the header does not hold a valid host.
 */
export function hostName(header: string): string | undefined {
  // A client that does not use punycode sends UTF-8, which Node has read as Latin-1, so it is decoded again.
  const unicode = NOT_ASCII.test(header);
  const text = unicode ? Buffer.from(header, 'latin1').toString('utf8') : header;
  const found = HOST_AND_PORT.exec(text)?.[1];
  if (found === undefined) return undefined;
  if (found.startsWith('[')) return found.toLowerCase();
  const name = unicode ? domainToASCII(found) : found.toLowerCase();
  return name.length <= MAX_NAME_LENGTH && ASCII_NAME.test(name) ? name : undefined;
}

/**
 * The slug in a host that is exactly one label under one of `domains`, such as `acme` in `acme.example.com`. A host
 * that is itself one of the domains has no slug, and nor has one with a reserved label such as `api`, so another
 * strategy may name a tenant there.
 */
export function subdomainOf(host: string, domains: ReadonlySet<string>): string | undefined {
  const dot = host.indexOf('.');
  if (dot === -1 || !domains.has(host.slice(dot + 1)) || domains.has(host)) return undefined;
  const label = host.slice(0, dot);
  return isReservedSlug(label) ? undefined : label;
}

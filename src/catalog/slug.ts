import { domainToASCII } from 'node:url';
import { badInput } from './input-errors.js';

const DNS_LABEL = /^[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?$/;

/**
 * Subdomains that an operator is likely to need for something else, and that no tenant may therefore have as its slug.
 */
const RESERVED = new Set([
  'admin',
  'api',
  'assets',
  'console',
  'graphql',
  'healthz',
  'localhost',
  'mail',
  'metrics',
  'readyz',
  'static',
  'www',
]);

/** Whether a subdomain, such as `www`, is one that no tenant may have. */
export function isReservedSlug(slug: string): boolean {
  return RESERVED.has(slug);
}

/** Refuses a slug that cannot be a tenant's subdomain under each of `domains`. */
export function checkSlug(slug: string, domains: readonly string[], field = 'slug'): void {
  const shown = JSON.stringify(slug.slice(0, 80));
  // `domainToASCII` catches a label that starts with xn-- but is not valid punycode, which browsers refuse.
  if (!DNS_LABEL.test(slug) || domainToASCII(`${slug}.test`) === '') {
    const near = slugify(slug);
    throw badInput(
      field,
      `The slug ${shown} is not a DNS label: use 1 to 63 lower-case letters, digits and inner hyphens.` +
        (near === '' || near === slug ? '' : ` Did you mean "${near}"?`),
    );
  }
  if (isReservedSlug(slug) || domains.some((domain) => domains.includes(`${slug}.${domain}`))) {
    throw badInput(field, `The slug ${shown} is reserved. Choose another.`);
  }
}

/** Text without case or accents, so that a search for "muller" finds "Müller". */
export function foldForSearch(text: string): string {
  return text.normalize('NFKD').replaceAll(/\p{M}/gu, '').toLowerCase();
}

function slugify(text: string): string {
  return foldForSearch(text.slice(0, 63))
    .replaceAll(/[^a-z0-9]+/g, '-')
    .replaceAll(/^-|-$/g, '');
}

// Zod schemas that parse the text of an environment variable, one for each kind of setting. Each error message
// completes a sentence that begins with the variable's name, as in "PORT must be a whole number…".

import { isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import { z } from 'zod';
import type { Provider } from '../model.js';

const quoted = (issue: { input: unknown }) => JSON.stringify(issue.input);

export function wholeNumber(min: number, max = 2 ** 31 - 1) {
  return z
    .string()
    .refine((text) => /^\d+$/.test(text) && Number(text) >= min && Number(text) <= max, {
      error: (issue) => `must be a whole number from ${min} to ${max}, not ${quoted(issue)}.`,
    })
    .transform(Number);
}

export function oneOf<const Words extends readonly string[]>(words: Words) {
  const error = (issue: { input: unknown }) => `must be one of ${words.join(', ')}, not ${quoted(issue)}.`;
  return z.string().toLowerCase().pipe(z.enum(words, { error }));
}

/** A list such as `a, b`. Empty and repeated entries are dropped. */
export function commaSeparated<Item>(item: z.ZodType<Item, string>) {
  return z
    .string()
    .transform((text) => [...new Set(text.split(',').map((entry) => entry.trim()))].filter(Boolean))
    .pipe(z.array(item));
}

export const trueOrFalse = z.stringbool({ error: (issue) => `must be true or false, not ${quoted(issue)}.` });

export const secret = z
  .string()
  .min(32, 'must have 32 characters or more. `openssl rand -base64 32` prints a suitable value.');

const asciiDomain = (text: string) => domainToASCII(text.replace(/^\*?\./, '').replace(/\.$/, ''));

const isHostName = (text: string) => !/[/:?#\\]/.test(text) && /^[\w-]+(\.[\w-]+)*$/.test(asciiDomain(text));

export const listenAddress = z
  .string()
  .transform((text) => text.replace(/^\[(.*)\]$/, '$1'))
  .refine((text) => isIP(text) !== 0 || isHostName(text), {
    error: (issue) => `must be an IP address or a host name with no port, not ${quoted(issue)}.`,
  });

/** A domain name. It is returned in lower case and punycode, without a leading `*.` or a trailing dot. */
export const domain = z
  .string()
  .refine((text) => isHostName(text) && isIP(text) === 0, {
    error: (issue) => `must hold domain names such as example.com, with no scheme or port, not ${quoted(issue)}.`,
  })
  .transform(asciiDomain);

export const addressRange = z.union([z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()], {
  error: (issue) => `must hold IP addresses or CIDR ranges such as 10.0.0.0/8, not ${quoted(issue)}.`,
});

// A connection string may hold a password, so these messages never quote it.
const isPostgresUrl = (text: string) => /^postgres(ql)?:\/\//.test(text) && URL.canParse(text);
const POSTGRES_FORM = 'postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with special characters percent-encoded';

export const postgresUrl = z.string().refine(isPostgresUrl, `must have the form ${POSTGRES_FORM}.`);

const IS_URL_OF: Record<Provider, (text: string) => boolean> = {
  sqlite: (text) => /^file:./.test(text),
  postgresql: isPostgresUrl,
};

export const databaseUrl = z
  .string()
  .refine(
    (text) => Object.values(IS_URL_OF).some((isUrl) => isUrl(text)),
    `must have the form file:PATH or ${POSTGRES_FORM}.`,
  );

export const origin = z
  .string()
  .refine((text) => /^https?:\/\/[^/?#@]+\/?$/i.test(text) && URL.canParse(text), {
    error: 'must be a URL with no path, such as https://example.com.',
  })
  .transform((text) => new URL(text).origin);

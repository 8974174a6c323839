// Reads and makes connection strings for any engine. Each function finds the engine from the string's scheme, and
// leaves the details to it.

import { randomBytes } from 'node:crypto';
import { PROVIDERS, type Provider } from '../project/model.js';
import type { Engine, ServerRules } from './engines/engine.js';
import { invalidUrl, URL_FORMS } from './engines/invalid-url.js';
import { defaultPlacement, engines } from './engines/registry.js';

/** Whether the text starts like a connection string of any engine, in any letter case. */
export function looksLikeConnectionString(text: string): boolean {
  return PROVIDERS.some((provider) => engines[provider].urls.scheme.test(text.toLowerCase()));
}

/** The provider that a connection string is for. It throws BAD_USER_INPUT if no engine knows the scheme. */
export function providerOf(url: string): Provider {
  for (const provider of PROVIDERS) if (engines[provider].urls.scheme.test(url)) return provider;
  throw invalidUrl(`The connection string is for neither SQLite nor PostgreSQL. ${URL_FORMS}`);
}

/** The engine that a connection string is for. It throws BAD_USER_INPUT if no engine knows the scheme. */
export function engineOf(url: string): Engine {
  return engines[providerOf(url)];
}

/** The engine's rules for servers. It throws BAD_USER_INPUT if the connection string names a file. */
export function serverRulesOf(url: string): ServerRules {
  const { servers } = engineOf(url);
  if (!servers) throw invalidUrl('A server needs a postgresql:// connection string.');
  return servers;
}

/** The server, database and schema that a connection string names. It throws BAD_USER_INPUT for a file. */
export function serverAddressOf(url: string) {
  return serverRulesOf(url).addressOf(url);
}

/**
 * The connection string for a new tenant: a database on the given server, or a schema if the server's URL has
 * `?schema=*`. With no server, it is a file.
 */
export function placeOn(serverUrl: string | undefined, tenantId: string): string {
  return serverUrl === undefined ? defaultPlacement(tenantId) : serverRulesOf(serverUrl).place(serverUrl, tenantId);
}

/** The connection string for a copy of a tenant: a new placement of the same kind as `url`, on the same server. */
export function placeBeside(url: string, tenantId: string): string {
  return engineOf(url).urls.beside(url, `${tenantId}_${randomBytes(4).toString('hex')}`);
}

/** The connection string with its passwords replaced by `***`. It also works on a malformed one. */
export function redact(url: string): string {
  const isFile = Object.values(engines).some(({ urls, servers }) => !servers && urls.scheme.test(url));
  if (isFile) return url;
  return url
    .replace(/([?&][^=&]*password=)[^&]*/gi, '$1***')
    .replace(/^((?:[a-z][\w+.-]*:\/\/)?[^:/]*):(?!\/\/).*@/is, '$1:***@')
    .replace(/(\bpassword\s*=\s*)('[^']*'|[^\s&]+)/gi, '$1***');
}

// What can be asked of a connection string without knowing its engine.

import { randomBytes } from 'node:crypto';
import { PROVIDERS, type Provider } from '../project/model.js';
import type { Engine, ServerRules } from './engines/engine.js';
import { invalidUrl, URL_FORMS } from './engines/invalid-url.js';
import { defaultPlacement, engines } from './engines/registry.js';

/** Whether the text starts like a connection string of any engine, in any letter case. */
export function looksLikeConnectionString(text: string): boolean {
  return PROVIDERS.some((provider) => engines[provider].urls.scheme.test(text.toLowerCase()));
}

export function providerOf(url: string): Provider {
  for (const provider of PROVIDERS) if (engines[provider].urls.scheme.test(url)) return provider;
  throw invalidUrl(`The connection string is for neither SQLite nor PostgreSQL. ${URL_FORMS}`);
}

export function engineOf(url: string): Engine {
  return engines[providerOf(url)];
}

/** The rules of the server that a connection string names. One that names a file is refused. */
export function serverRulesOf(url: string): ServerRules {
  const { servers } = engineOf(url);
  if (!servers) throw invalidUrl('A server needs a postgresql:// connection string.');
  return servers;
}

/** The server, database and schema that a connection string names. One that names a file is refused. */
export function serverAddressOf(url: string) {
  return serverRulesOf(url).addressOf(url);
}

/** Where a new tenant goes: a database on the server, a schema if the server's URL has `?schema=*`, or else a file. */
export function placeOn(serverUrl: string | undefined, tenantId: string): string {
  return serverUrl === undefined ? defaultPlacement(tenantId) : serverRulesOf(serverUrl).place(serverUrl, tenantId);
}

/** Where a copy of a tenant goes: a placement with a new name, of the same kind as `url` and on the same server. */
export function placeBeside(url: string, tenantId: string): string {
  return engineOf(url).urls.beside(url, `${tenantId}_${randomBytes(4).toString('hex')}`);
}

/** The connection string with its passwords starred out. It takes malformed ones too. */
export function redact(url: string): string {
  const isFile = Object.values(engines).some(({ urls, servers }) => !servers && urls.scheme.test(url));
  if (isFile) return url;
  return url
    .replace(/([?&][^=&]*password=)[^&]*/gi, '$1***')
    .replace(/^((?:[a-z][\w+.-]*:\/\/)?[^:/]*):(?!\/\/).*@/is, '$1:***@')
    .replace(/(\bpassword\s*=\s*)('[^']*'|[^\s&]+)/gi, '$1***');
}

import fs from 'node:fs';
import { messageOf } from '../../errors.js';
import type { Settings } from '../../project/settings/settings.js';
import { type Finding, findingsOf } from './finding.js';

const { ok, warning, problem } = findingsOf('settings');

const MIN_FREE_BYTES = 512 * 1024 * 1024;

/**
 * Warns of settings that are valid but unlikely to be meant, and checks that the data folder is writable and has room.
 */
export function checkSettings(settings: Settings): Finding[] {
  const { production, domains, explorer, rateLimit, previousSecrets, trustedProxies, adminToken, secret } = settings;
  const findings = [ok(`They are valid for ${production ? 'production' : 'development'}.`)];
  const warnIf = (condition: boolean, message: string, remedy: string) => {
    if (condition) findings.push(warning(message, remedy));
  };

  warnIf(
    production && domains.every((domain) => domain === 'localhost'),
    'Tenants are served under localhost alone.',
    'Set ROWHOUSE_DOMAIN to the domain that has your wildcard DNS record.',
  );
  warnIf(production && explorer, 'Anyone can read the schema.', 'Unset ROWHOUSE_EXPLORER, unless that is meant.');
  warnIf(production && rateLimit === 0, 'Tenants have no rate limit.', 'Unset ROWHOUSE_RATE_LIMIT, or set it above 0.');
  warnIf(
    adminToken === secret,
    'The admin token is the secret, so whoever holds it can forge tokens.',
    'Give ROWHOUSE_ADMIN_TOKEN a value of its own.',
  );
  warnIf(
    previousSecrets.length > 0,
    'Previous secrets are still accepted.',
    'Once the rotation is finished, unset ROWHOUSE_PREVIOUS_SECRETS.',
  );
  warnIf(
    trustedProxies.some((range) => range.endsWith('/0')),
    'Every address counts as a proxy, so any client can choose its own host and address.',
    "Narrow ROWHOUSE_TRUSTED_PROXIES to your proxies' addresses.",
  );
  return [...findings, ...checkDataFolder(settings.dataDir)];
}

function checkDataFolder(dataDir: string): Finding[] {
  if (!fs.existsSync(dataDir)) return [];
  try {
    fs.accessSync(dataDir, fs.constants.R_OK | fs.constants.W_OK);
    const { bavail, bsize } = fs.statfsSync(dataDir);
    if (bavail * bsize >= MIN_FREE_BYTES) return [];
    return [warning(`${dataDir} has ${Math.floor((bavail * bsize) / 2 ** 20)} MB free.`, 'Make room on its disk.')];
  } catch (error) {
    return [problem(messageOf(error), 'Let this user write to the data folder, or set ROWHOUSE_DATA_DIR to another.')];
  }
}

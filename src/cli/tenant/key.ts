import { InvalidArgumentError, Option, type Command } from 'commander';
import { toApiValue } from '../../database/sql/values.js';
import { createApiKey, expireApiKey, knownRoles, revokeApiKey } from '../../fleet/tenants/api-keys.js';
import { findTenant } from '../../fleet/tenants/find-tenant.js';
import { suggest } from '../../project/suggest.js';
import { jsonCommandsOf } from '../json-commands.js';
import { report, table, warn, type JsonOption } from '../output.js';
import { withFleet } from '../with-fleet.js';

const MILLISECONDS = new Map([
  ['s', 1000],
  ['m', 60_000],
  ['h', 3_600_000],
  ['d', 86_400_000],
]);

export function addKeyCommands(program: Command): void {
  const key = program.command('key').description("manage a tenant's API keys");
  const command = jsonCommandsOf(key);

  command('create <slug>', 'make a key, and print it once')
    .requiredOption('--role <role>', "owner, or a role from the app's access rules")
    .option('--name <name>', 'what it is for')
    .option('--expires <when>', 'such as 90d, 12h or 2030-01-31T00:00:00Z', time)
    .action((slug: string, options: { role: string; name?: string; expires?: Date } & JsonOption) =>
      withFleet(async (fleet) => {
        const created = await createApiKey(fleet, slug, { ...options, expiresAt: options.expires });
        const { role } = created.key;
        const roles = knownRoles(fleet);
        if (!roles.includes(role)) warn(`warning: no access rule names the role "${role}" yet.${suggest(role, roles)}`);
        report(options, created, created.apiKey);
      }),
    );

  command('list <slug>', "list a tenant's keys").action((slug: string, options: JsonOption) =>
    withFleet(async (fleet) => {
      const keys = await fleet.catalog.apiKeys.list((await findTenant(fleet, slug)).id);
      const rows = keys.map(({ prefix, role, name, status, createdAt, expiresAt }) => ({
        prefix,
        role,
        name,
        status,
        createdAt,
        expiresAt,
      }));
      report(options, keys, table(rows) || `${slug} has no keys.`);
    }),
  );

  command('expire <slug> <key>', 'set when a key, named by its prefix or id, stops working')
    .option('--at <when>', 'such as 24h or 2030-01-31T00:00:00Z (default: now)', time)
    .addOption(new Option('--never', 'take its expiry away').conflicts('at'))
    .action((slug: string, id: string, options: { at?: Date; never?: boolean } & JsonOption) =>
      withFleet(async (fleet) => {
        const changed = await expireApiKey(fleet, slug, id, options.never ? null : (options.at ?? new Date()));
        const fate = changed.expiresAt ? `works until ${changed.expiresAt.toISOString()}` : 'never expires';
        report(options, changed, `The key ${changed.prefix} ${fate}.`);
      }),
    );

  command('revoke <slug> <key>', 'stop a key, named by its prefix or id, for good').action(
    (slug: string, id: string, options: JsonOption) =>
      withFleet(async (fleet) => {
        const revoked = await revokeApiKey(fleet, slug, id);
        report(options, revoked, `The key ${revoked.prefix} is revoked.`);
      }),
  );
}

/** Parses a time: a span from now (`90d`), a date (which means midnight UTC), or a date and time with its zone. */
function time(text: string): Date {
  const [, count, unit = ''] = /^(\d{1,6})([smhd])$/.exec(text) ?? [];
  const span = MILLISECONDS.get(unit);
  if (span) return new Date(Date.now() + Number(count) * span);
  const exact = toApiValue('DateTime', /^\d{4}-\d\d-\d\d$/.test(text) ? `${text}T00:00:00Z` : text);
  if (typeof exact === 'string') return new Date(exact);
  throw new InvalidArgumentError('It must be a span such as 30m, 12h or 90d, or a time such as 2030-01-31T00:00:00Z.');
}

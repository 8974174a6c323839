import type { Command } from 'commander';
import type { Fleet } from '../../fleet/fleet.js';
import { listServers } from '../../fleet/servers/list-servers.js';
import { rotateServerCredentials } from '../../fleet/servers/rotate-credentials.js';
import { addServer, removeServer, setServerCapacity } from '../../fleet/servers/servers.js';
import { nonNegativeInteger } from '../arguments.js';
import { jsonCommandsOf } from '../json-commands.js';
import { report, table, type JsonOption } from '../output.js';
import { withFleet } from '../with-fleet.js';

export function addServerCommands(program: Command): void {
  const server = program.command('server').description('manage the PostgreSQL servers that new tenants are placed on');
  const command = jsonCommandsOf(server);

  command('add <name>', 'register a server; new tenants go to the least full')
    .requiredOption('--database-url <url>', 'each tenant gets a database on it, or with ?schema=* a schema')
    .option('--capacity <n>', 'the most tenants to place on it', nonNegativeInteger)
    .action((name: string, options: { databaseUrl: string; capacity?: number } & JsonOption) =>
      listAfter(options, (fleet) => addServer(fleet, { ...options, name })),
    );

  command('list', 'list the servers that take or hold tenants').action((options: JsonOption) => listAfter(options));

  command('capacity <name>', 'set the most tenants to place on a server')
    .argument('<n>', 'a number, or "none" for no limit', (text) =>
      text === 'none' ? Infinity : nonNegativeInteger(text),
    )
    .action((name: string, capacity: number, options: JsonOption) =>
      listAfter(options, (fleet) => setServerCapacity(fleet, name, capacity === Infinity ? null : capacity)),
    );

  command('remove <name>', 'stop placing tenants on a server; those on it keep serving').action(
    (name: string, options: JsonOption) => listAfter(options, (fleet) => removeServer(fleet, name)),
  );

  command('rotate', "put a new user or password into all of one server's connection strings")
    .requiredOption('--database-url <url>', 'the server, with the new credentials')
    .option('--previous-user <user>', 'the user to replace (default: the same user)')
    .action((options: { databaseUrl: string; previousUser?: string } & JsonOption) =>
      withFleet(async (fleet) => {
        const count = await rotateServerCredentials(fleet, options.databaseUrl, options.previousUser);
        report(options, { count }, `Connection strings changed: ${count}.`);
      }),
    );
}

/** Makes a change, if one is given, and then prints the servers as they stand. */
function listAfter(options: JsonOption, work?: (fleet: Fleet) => Promise<unknown>): Promise<void> {
  return withFleet(async (fleet) => {
    await work?.(fleet);
    // The counts of open connections are left out: they would be this command's own, and not a running server's.
    const servers = (await listServers(fleet)).map(({ name, address, places, tenantCount, capacity }) => ({
      name,
      address,
      places,
      tenantCount,
      capacity,
    }));
    report(options, servers, table(servers) || 'There are no servers, so new tenants get SQLite files.');
  });
}

import type { ServerEntry } from '../../catalog/tables/server-table.js';
import { placeOn, serverAddressOf, serverRulesOf } from '../../database/connection-string.js';
import type { ServerFacts } from '../../database/engines/engine.js';
import { messageOf } from '../../errors.js';
import type { Fleet } from '../../fleet/fleet.js';
import { providerFilesFor } from '../../fleet/servers/database-url.js';
import { placementServers } from '../../fleet/servers/servers.js';
import { type Finding, findingsOf } from './finding.js';

const { ok, warning, problem } = findingsOf('servers');

/**
 * Checks that each database server which takes new tenants can be reached, can create one, and is safely configured.
 */
export async function checkServers(fleet: Fleet): Promise<Finding[]> {
  const servers = await placementServers(fleet);
  try {
    providerFilesFor(fleet, placeOn(servers[0]?.databaseUrl, 'sample'));
  } catch (error) {
    return [
      problem(messageOf(error), 'No tenant can be registered until ROWHOUSE_TENANTS_URL and the migrations agree.'),
    ];
  }
  if (servers.length === 0) return [ok('There are none. New tenants get SQLite files in the data folder.')];
  return (await Promise.all(servers.map((server) => checkServer(fleet, server)))).flat();
}

async function checkServer(
  { databases, settings }: Fleet,
  { name, address, databaseUrl }: ServerEntry,
): Promise<Finding[]> {
  const server = `"${name}" at ${address}`;
  const ownDatabase = new URL(databaseUrl);
  ownDatabase.searchParams.delete('schema');
  let facts: ServerFacts;
  try {
    const placement = { id: 'doctor', databaseUrl: ownDatabase.href };
    facts = await databases.maintain(placement, (db) => serverRulesOf(databaseUrl).inspect(db));
  } catch (error) {
    const cause = messageOf((error as Error).cause ?? error);
    return [problem(`${server} cannot be reached: ${cause}`, 'Start it, or correct its connection string.')];
  }

  const findings = [ok(`${server} runs PostgreSQL ${facts.version}.`)];
  if (serverAddressOf(databaseUrl).schema === '*') {
    if (!facts.createsSchemas)
      findings.push(
        problem(`${server} does not let this user create schemas.`, 'Run GRANT CREATE ON DATABASE for the user.'),
      );
  } else if (!facts.createsDatabases) {
    findings.push(
      problem(`${server} does not let this user create databases.`, 'Run ALTER ROLE … CREATEDB for the user.'),
    );
  }
  if (facts.connections < settings.maxConnections) {
    findings.push(
      warning(
        `${server} allows ${facts.connections} connections, and each process may open ${settings.maxConnections}.`,
        'Lower ROWHOUSE_MAX_CONNECTIONS, or raise max_connections.',
      ),
    );
  }
  if (!facts.durable) {
    findings.push(
      warning(`${server} can lose acknowledged writes in a crash.`, 'Turn fsync and synchronous_commit on.'),
    );
  }
  return findings;
}

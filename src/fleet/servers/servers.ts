import { randomUUID } from 'node:crypto';
import { badInput, conflict } from '../../catalog/input-errors.js';
import type { CatalogSql } from '../../catalog/tables/catalog-sql.js';
import { placeOn, serverAddressOf } from '../../database/connection-string.js';
import { RowhouseError } from '../../errors.js';
import { suggest } from '../../project/suggest.js';
import { auditIn } from '../audit.js';
import { checkName } from '../check-name.js';
import { providerFilesFor, refuseTakenDatabase, locateDatabase } from './database-url.js';
import type { Fleet } from '../fleet.js';
import { tryConnectionString } from './try-connection-string.js';

/** The name of the server in ROWHOUSE_TENANTS_URL. */
const DEFAULT_SERVER = 'default';
/** What a server with no capacity is taken to hold when servers are compared. It is never full. */
const NOMINAL_CAPACITY = 1000;
const MAX_CAPACITY = 2 ** 31 - 1;

/** A PostgreSQL server on which new tenants are placed. */
export interface ServerEntry {
  readonly name: string;
  /** `host:port` */
  readonly address: string;
  readonly databaseUrl: string;
  /** The most tenants to place on it. */
  readonly capacity: number | null;
}

export interface ServerInput {
  readonly name: string;
  readonly databaseUrl: string;
  readonly capacity?: number | null | undefined;
}

export function serverOwner(name: string): string {
  return `server ${name}`;
}

/** The registered servers, and the one in ROWHOUSE_TENANTS_URL unless it is among them. */
export async function placementServers(
  { catalog, settings }: Fleet,
  sql: CatalogSql = catalog.store,
): Promise<ServerEntry[]> {
  const rows = await sql.rows<Omit<ServerEntry, 'databaseUrl'> & { database_url: string }>(
    'SELECT * FROM rowhouse_servers ORDER BY name',
  );
  const servers = rows.map(({ database_url, ...server }) => ({
    ...server,
    databaseUrl: catalog.secrets.open(database_url, serverOwner(server.name)),
  }));
  if (settings.tenantsUrl === undefined) return servers;
  const address = serverAddressOf(settings.tenantsUrl).server;
  if (servers.some((server) => server.address === address)) return servers;
  return [{ name: DEFAULT_SERVER, address, databaseUrl: settings.tenantsUrl, capacity: null }, ...servers];
}

/** How many tenants each `host:port` holds, deleted ones included. */
export async function tenantsByServer(sql: CatalogSql): Promise<Map<string, number>> {
  const rows = await sql.rows<{ server: string; n: number }>(
    'SELECT server, COUNT(*) AS n FROM rowhouse_tenants WHERE server IS NOT NULL GROUP BY server',
  );
  return new Map(rows.map(({ server, n }) => [server, n]));
}

/** The connection string for a new database: on the least full server, or a SQLite file if there is no server. */
export async function placeDatabase(fleet: Fleet, id: string, sql: CatalogSql = fleet.catalog.store): Promise<string> {
  const servers = await placementServers(fleet, sql);
  if (servers.length <= 1 && (servers[0]?.capacity ?? null) === null) return placeOn(servers[0]?.databaseUrl, id);

  const counts = await tenantsByServer(sql);
  const held = ({ address }: ServerEntry) => counts.get(address) ?? 0;
  const fullness = (server: ServerEntry) => held(server) / (server.capacity ?? NOMINAL_CAPACITY);
  const [best] = servers
    .filter((server) => held(server) < (server.capacity ?? Infinity))
    .sort((a, b) => fullness(a) - fullness(b));
  if (!best) throw new RowhouseError('CONFLICT', 'Every server is at its capacity. Add a server, or raise a capacity.');
  return placeOn(best.databaseUrl, id);
}

export async function addServer(fleet: Fleet, input: ServerInput): Promise<ServerEntry> {
  const name = checkName(input.name);
  if (name === DEFAULT_SERVER)
    throw badInput('name', 'The name "default" is kept for ROWHOUSE_TENANTS_URL. Choose another.');
  const databaseUrl = input.databaseUrl.trim();
  const { server: address, database } = serverAddressOf(databaseUrl);
  const capacity = checkCapacity(input.capacity ?? null);
  providerFilesFor(fleet, databaseUrl);
  // An empty server draws every new tenant, so one on which nothing can be created would stop all registrations.
  const sample = placeOn(databaseUrl, `trial_${randomUUID()}`);
  await tryConnectionString(async () => {
    if (await fleet.databases.create(sample)) await fleet.databases.drop(sample);
  });

  await fleet.catalog.change(async (change) => {
    const [twin] = await change.sql.rows<{ name: string; address: string }>(
      'SELECT name, address FROM rowhouse_servers WHERE name = $1 OR address = $2',
      [name, address],
    );
    if (twin) {
      throw conflict(
        twin.name === name ? 'name' : 'databaseUrl',
        `The server "${twin.name}" is registered already, at ${twin.address}.`,
      );
    }
    await refuseTakenDatabase(change.tenants, locateDatabase(fleet, sample).location);
    await change.sql.execute(
      'INSERT INTO rowhouse_servers (name, address, database_url, capacity) VALUES ($1, $2, $3, $4)',
      [name, address, fleet.catalog.secrets.seal(databaseUrl, serverOwner(name)), capacity],
    );
    await auditIn(fleet, change, undefined, { action: 'server.added', details: { name, address, database, capacity } });
  });
  return { name, address, databaseUrl, capacity };
}

/** A capacity of 0 keeps new tenants off a server; `null` lifts the limit. */
export function setServerCapacity(fleet: Fleet, name: string, given: number | null): Promise<ServerEntry> {
  return fleet.catalog.change(async (change) => {
    const capacity = checkCapacity(given);
    const server = await findRegistered(fleet, change.sql, name);
    await change.sql.execute('UPDATE rowhouse_servers SET capacity = $2 WHERE name = $1', [name, capacity]);
    await auditIn(fleet, change, undefined, { action: 'server.capacitySet', details: { name, capacity } });
    return { ...server, capacity };
  });
}

/** Stops placing tenants on a server. Those that are on it stay there, and keep serving. */
export function removeServer(fleet: Fleet, name: string): Promise<ServerEntry> {
  return fleet.catalog.change(async (change) => {
    const server = await findRegistered(fleet, change.sql, name);
    await change.sql.execute('DELETE FROM rowhouse_servers WHERE name = $1', [name]);
    await auditIn(fleet, change, undefined, { action: 'server.removed', details: { name, address: server.address } });
    return server;
  });
}

async function findRegistered(fleet: Fleet, sql: CatalogSql, name: string): Promise<ServerEntry> {
  if (name === DEFAULT_SERVER) {
    throw badInput(
      'name',
      'The default server is set by ROWHOUSE_TENANTS_URL. To give it a capacity, add it under a name.',
    );
  }
  const servers = await placementServers(fleet, sql);
  const server = servers.find((candidate) => candidate.name === name);
  if (server) return server;
  const near = suggest(
    name,
    servers.map((candidate) => candidate.name),
  );
  throw new RowhouseError('NOT_FOUND', `There is no server ${JSON.stringify(name)}.${near}`, {
    extensions: { field: 'name' },
  });
}

function checkCapacity(capacity: number | null): number | null {
  if (capacity === null || (Number.isInteger(capacity) && capacity >= 0 && capacity <= MAX_CAPACITY)) return capacity;
  throw badInput('capacity', `The capacity is a number of tenants, from 0 to ${MAX_CAPACITY}.`);
}

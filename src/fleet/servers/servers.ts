import { randomUUID } from 'node:crypto';
import { badInput, conflict } from '../../catalog/input-errors.js';
import type { UnlockedTables } from '../../catalog/tables/catalog-tables.js';
import type { ServerEntry } from '../../catalog/tables/server-table.js';
import { placeOn, serverAddressOf } from '../../database/connection-string.js';
import { RowhouseError } from '../../errors.js';
import { suggest } from '../../project/suggest.js';
import { checkName } from '../check-name.js';
import type { Fleet } from '../fleet.js';
import { providerFilesFor, locateDatabase, refuseTakenDatabase } from './database-url.js';
import { tryConnectionString } from './try-connection-string.js';

/** The name of the server in ROWHOUSE_TENANTS_URL. */
const DEFAULT_SERVER = 'default';
/**
 * Stands in for the capacity of a server that has none, when servers are compared by how full they are. It is not a
 * limit.
 */
const NOMINAL_CAPACITY = 1000;
const MAX_CAPACITY = 2 ** 31 - 1;

export interface ServerInput {
  readonly name: string;
  readonly databaseUrl: string;
  readonly capacity?: number | null | undefined;
}

/**
 * The servers that take new tenants: the registered ones, and the one in ROWHOUSE_TENANTS_URL unless it is among them.
 * Inside a catalog change, pass the change as `tables`.
 */
export async function placementServers(
  { catalog, settings }: Fleet,
  tables: UnlockedTables = catalog,
): Promise<ServerEntry[]> {
  const servers = await tables.servers.list();
  if (settings.tenantsUrl === undefined) return servers;
  const address = serverAddressOf(settings.tenantsUrl).server;
  if (servers.some((server) => server.address === address)) return servers;
  return [{ name: DEFAULT_SERVER, address, databaseUrl: settings.tenantsUrl, capacity: null }, ...servers];
}

/**
 * Chooses where a new tenant's data goes, and returns the connection string: on the least full server, or in a SQLite
 * file if there is no server. It creates nothing.
 */
export async function placeDatabase(fleet: Fleet, id: string, tables: UnlockedTables = fleet.catalog): Promise<string> {
  const servers = await placementServers(fleet, tables);
  if (servers.length <= 1 && (servers[0]?.capacity ?? null) === null) return placeOn(servers[0]?.databaseUrl, id);

  const counts = await tables.tenants.countByServer();
  const held = ({ address }: ServerEntry) => counts.get(address) ?? 0;
  const fullness = (server: ServerEntry) => held(server) / (server.capacity ?? NOMINAL_CAPACITY);
  const [best] = servers
    .filter((server) => held(server) < (server.capacity ?? Infinity))
    .sort((a, b) => fullness(a) - fullness(b));
  if (!best) throw new RowhouseError('CONFLICT', 'Every server is at its capacity. Add a server, or raise a capacity.');
  return placeOn(best.databaseUrl, id);
}

/** Registers a PostgreSQL server, so that new tenants can be placed on it. */
export async function addServer(fleet: Fleet, input: ServerInput): Promise<ServerEntry> {
  const name = checkName(input.name);
  if (name === DEFAULT_SERVER)
    throw badInput('name', 'The name "default" is kept for ROWHOUSE_TENANTS_URL. Choose another.');
  const databaseUrl = input.databaseUrl.trim();
  const { server: address, database } = serverAddressOf(databaseUrl);
  const capacity = checkCapacity(input.capacity ?? null);
  providerFilesFor(fleet, databaseUrl);
  // A new server is the least full, so it gets every new tenant. If its user could not create databases or schemas, all
  // registrations would fail, so that is tried first.
  const sample = placeOn(databaseUrl, `trial_${randomUUID()}`);
  await tryConnectionString(async () => {
    if (await fleet.databases.create(sample)) await fleet.databases.drop(sample);
  });

  await fleet.catalog.change(async (change) => {
    const existing = await change.servers.byNameOrAddress(name, address);
    if (existing) {
      throw conflict(
        existing.name === name ? 'name' : 'databaseUrl',
        `The server "${existing.name}" is registered already, at ${existing.address}.`,
      );
    }
    await refuseTakenDatabase(change.tenants, locateDatabase(fleet, sample).location);
    await change.servers.add({ name, address, databaseUrl, capacity });
    await change.auditLog.add(fleet.actor, undefined, {
      action: 'server.added',
      details: { name, address, database, capacity },
    });
  });
  return { name, address, databaseUrl, capacity };
}

/** A capacity of 0 keeps new tenants off a server; `null` lifts the limit. */
export function setServerCapacity(fleet: Fleet, name: string, given: number | null): Promise<ServerEntry> {
  return fleet.catalog.change(async (change) => {
    const capacity = checkCapacity(given);
    const server = await findRegistered(fleet, change, name);
    await change.servers.setCapacity(name, capacity);
    await change.auditLog.add(fleet.actor, undefined, { action: 'server.capacitySet', details: { name, capacity } });
    return { ...server, capacity };
  });
}

/** Stops placing tenants on a server. Those that are on it stay there, and keep serving. */
export function removeServer(fleet: Fleet, name: string): Promise<ServerEntry> {
  return fleet.catalog.change(async (change) => {
    const server = await findRegistered(fleet, change, name);
    await change.servers.remove(name);
    await change.auditLog.add(fleet.actor, undefined, {
      action: 'server.removed',
      details: { name, address: server.address },
    });
    return server;
  });
}

async function findRegistered(fleet: Fleet, tables: UnlockedTables, name: string): Promise<ServerEntry> {
  if (name === DEFAULT_SERVER) {
    throw badInput(
      'name',
      'The default server is set by ROWHOUSE_TENANTS_URL. To give it a capacity, add it under a name.',
    );
  }
  const servers = await placementServers(fleet, tables);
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

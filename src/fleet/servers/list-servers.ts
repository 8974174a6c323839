import { serverAddressOf } from '../../database/connection-string.js';
import type { Fleet } from '../fleet.js';
import { placementServers } from './servers.js';

/** A server as an operator sees it, with its load and without its connection string. */
export interface ServerReport {
  /** Null for a server that holds tenants but is not registered to take new ones. */
  readonly name: string | null;
  readonly address: string;
  /** Whether a new tenant gets a database or a schema on it. */
  readonly places: 'POSTGRES_DATABASE' | 'POSTGRES_SCHEMA' | null;
  readonly capacity: number | null;
  readonly tenantCount: number;
  /** The connections that this process has to it. Other processes have their own. */
  readonly connections: {
    readonly budget: number;
    readonly used: number;
    readonly idle: number;
    readonly waiting: number;
  };
}

/** Every PostgreSQL server that takes new tenants or holds any. */
export async function listServers(fleet: Fleet): Promise<ServerReport[]> {
  const [placing, counts] = await Promise.all([placementServers(fleet), fleet.catalog.tenants.countByServer()]);
  const { servers: budgets } = fleet.databases.stats();
  const addresses = new Set([...placing.map(({ address }) => address), ...counts.keys()]);

  return [...addresses].map((address) => {
    const server = placing.find((candidate) => candidate.address === address);
    const {
      budget = fleet.settings.maxConnections,
      used = 0,
      idle = 0,
      waiting = 0,
    } = budgets.find((stats) => stats.server === address) ?? {};
    const inSchemas = server && serverAddressOf(server.databaseUrl).schema === '*';
    return {
      name: server?.name ?? null,
      address,
      places: server ? (inSchemas ? 'POSTGRES_SCHEMA' : 'POSTGRES_DATABASE') : null,
      capacity: server?.capacity ?? null,
      tenantCount: counts.get(address) ?? 0,
      connections: { budget, used, idle, waiting },
    };
  });
}

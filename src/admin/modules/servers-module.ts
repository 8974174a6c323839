import type { ServerEntry } from '../../catalog/tables/server-table.js';
import type { Fleet } from '../../fleet/fleet.js';
import { listServers } from '../../fleet/servers/list-servers.js';
import { rotateServerCredentials } from '../../fleet/servers/rotate-credentials.js';
import { addServer, removeServer, setServerCapacity, type ServerInput } from '../../fleet/servers/servers.js';
import type { AdminModule } from '../admin-module.js';

const typeDefs = /* GraphQL */ `
  "The connections to one server of the process that answers this query."
  type Connections {
    budget: Int!
    used: Int!
    idle: Int!
    "Requests that wait for one."
    waiting: Int!
  }

  "A PostgreSQL server that takes new tenants or holds any."
  type Server {
    "\`default\` for ROWHOUSE_TENANTS_URL, and null for one that takes no new tenants."
    name: String
    "\`host:port\`"
    address: String!
    "What a new tenant gets on it."
    places: PlacementKind
    "The most tenants to place on it."
    capacity: Int
    tenantCount: Int!
    connections: Connections!
  }

  input AddServerInput {
    name: String!
    "Each new tenant gets a database on it, or with \`?schema=*\` a schema in this database."
    databaseUrl: String!
    capacity: Int
  }

  extend type Query {
    servers: [Server!]!
  }

  extend type Mutation {
    "New tenants go to the least full server."
    addServer(input: AddServerInput!): Server!
    "0 keeps new tenants off the server, and null lifts the limit."
    setServerCapacity(name: String!, capacity: Int): Server!
    "Stops placing tenants on a server, and returns its address. Those that are on it keep serving."
    removeServer(name: String!): String!
    "Puts this user and password into each connection string for that server that has \`previousUser\`, or the same user. Returns how many."
    rotateServerCredentials(databaseUrl: String!, previousUser: String): Int!
    "Encrypts with ROWHOUSE_SECRET whatever a previous secret encrypted. Returns how many values."
    reencryptCatalog: Int!
  }
`;

/**
 * The part of the admin API for the PostgreSQL servers that hold tenants, and for rotating credentials and the secret.
 */
export function serversModule(fleet: Fleet): AdminModule {
  const reportOn = async ({ address }: ServerEntry) =>
    (await listServers(fleet)).find((server) => server.address === address);
  return {
    typeDefs,
    resolvers: {
      Query: { servers: () => listServers(fleet) },
      Mutation: {
        addServer: async (_, { input }: { input: ServerInput }) => reportOn(await addServer(fleet, input)),
        setServerCapacity: async (_, { name, capacity = null }: { name: string; capacity?: number | null }) =>
          reportOn(await setServerCapacity(fleet, name, capacity)),
        removeServer: async (_, { name }: { name: string }) => (await removeServer(fleet, name)).address,
        rotateServerCredentials: (
          _,
          { databaseUrl, previousUser }: { databaseUrl: string; previousUser?: string | null },
        ) => rotateServerCredentials(fleet, databaseUrl, previousUser),
        reencryptCatalog: () => fleet.catalog.connectionStrings.reencrypt(fleet.actor),
      },
    },
  };
}

import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { Fleet } from '../../fleet/fleet.js';
import { findTenant } from '../../fleet/tenants/find-tenant.js';
import { cloneTenant, type CloneInput } from '../../fleet/transfer/clone-tenant.js';
import { discardKept, keptDatabases } from '../../fleet/transfer/kept-databases.js';
import { moveTenant, type MoveInput } from '../../fleet/transfer/move-tenant.js';
import { recoverTenant } from '../../fleet/transfer/recover-tenant.js';
import type { AdminModule } from '../admin-module.js';
import { startRun, type BackgroundArg } from '../start-run.js';

const typeDefs = /* GraphQL */ `
  "A database that a move or a restore has left behind."
  type KeptDatabase {
    location: String!
    "Rowhouse did not create it, and will never drop it."
    adopted: Boolean!
    "It is the target of a move or a restore that has not switched to it."
    unfinished: Boolean!
    keptAt: DateTime!
  }

  type ClonedTenant {
    run: Run!
    "Null in the background."
    tenant: Tenant
    "It has the role \`owner\`, and is shown only this once. Null in the background: use \`createApiKey\` afterwards."
    apiKey: String
  }

  extend type Tenant {
    keptDatabases: [KeptDatabase!]!
  }

  extend type Mutation {
    "Makes a new tenant with this one's data and settings, and none of its keys, passwords, sessions or domains."
    cloneTenant(
      slug: String!
      newSlug: String!
      name: String
      databaseUrl: String
      background: Boolean = false
    ): ClonedTenant!
    "Moves a live tenant. Reads go on; writes get a 503 until the switch. The old database is kept."
    moveTenant(
      slug: String!
      "A database that does not exist yet, or is empty."
      databaseUrl: String
      "In place of \`databaseUrl\`: the name of a registered server."
      server: String
      background: Boolean = false
    ): Run!
    "Gives up a move or a restore that was killed, so that the tenant takes writes again where it is."
    recoverTenant(slug: String!): Tenant!
    "Drops a kept database if Rowhouse created it, and otherwise hands it back with its data."
    discardDatabase(slug: String!, location: String!): Tenant!
  }
`;

/** The part of the admin API that clones and moves tenants, and deals with the databases that a move leaves behind. */
export function transferModule(fleet: Fleet): AdminModule {
  return {
    typeDefs,
    resolvers: {
      Tenant: {
        keptDatabases: (tenant: TenantEntry) => keptDatabases(fleet, tenant),
      },
      Mutation: {
        async cloneTenant(_, args: CloneInput & BackgroundArg & { newSlug: string }) {
          const input = { slug: args.newSlug, name: args.name, databaseUrl: args.databaseUrl };
          const { run, report } = await startRun(fleet, args, (options) =>
            cloneTenant(fleet, args.slug, input, options),
          );
          return { run, tenant: report?.tenant, apiKey: report?.apiKey };
        },
        moveTenant: async (_, args: MoveInput & BackgroundArg) =>
          (await startRun(fleet, args, (options) => moveTenant(fleet, args, options))).run,
        recoverTenant: (_, { slug }: { slug: string }) => recoverTenant(fleet, slug),
        async discardDatabase(_, { slug, location }: { slug: string; location: string }) {
          await discardKept(fleet, slug, location);
          return findTenant(fleet, slug);
        },
      },
    },
  };
}

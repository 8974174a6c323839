import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { Fleet } from '../../fleet/fleet.js';
import { deployMigrations, type DeployInput } from '../../fleet/migrations/deploy-migrations.js';
import { migrationStatus, migrationStatusOf, versionSpread } from '../../fleet/migrations/migration-status.js';
import { resolveMigration, type Resolution } from '../../fleet/migrations/resolve-migration.js';
import type { AdminModule } from '../admin-module.js';
import { mapTenantPage, type SlugPageArgs } from '../map-tenant-page.js';
import { startRun, type BackgroundArg } from '../start-run.js';

const typeDefs = /* GraphQL */ `
  enum MigrationState {
    CURRENT
    "It lacks migrations of this app's, and is not served until it has them."
    BEHIND
    "A newer release has migrated it. It is served."
    AHEAD
    FAILED
    UNREACHABLE
  }

  type MigrationStatus {
    slug: String!
    state: MigrationState!
    "The last migration that it has finished."
    version: String
    pending: [String!]!
    "Applied, but the file has changed since."
    edited: [String!]!
    "Applied, and later than any that this app has."
    ahead: [String!]!
    failedMigration: String
    error: String
    "It failed half way, and blocks this tenant's deploys until \`resolveMigration\`."
    unresolved: Boolean!
  }

  type MigrationStatusPage {
    nodes: [MigrationStatus!]!
    pageInfo: PageInfo!
  }

  type VersionCount {
    version: String
    tenants: Int!
    "Whether it is the last of the app's migrations."
    latest: Boolean!
  }

  enum MigrationResolution {
    "You have finished it by hand."
    APPLIED
    "You have undone it by hand, and the next deploy may try it again."
    ROLLED_BACK
  }

  extend type Tenant {
    "It opens the tenant's database."
    migrationStatus: MigrationStatus!
  }

  extend type Query {
    "How active and suspended tenants are spread over versions, newest first. It asks only the catalog."
    migrationVersions: [VersionCount!]!
    "Asks each tenant's own database, in order of slug."
    migrationStatus(first: Int = 20, after: String, slugs: [String!]): MigrationStatusPage!
  }

  extend type Mutation {
    "Applies the pending migrations. A tenant that fails is a result of the run, not an error."
    deployMigrations(
      "How many tenants go first. If one of them fails, the run stops."
      canary: Int = 1
      concurrency: Int = 8
      "Tries them on every tenant's data, and rolls them back."
      rehearse: Boolean = false
      "The default is every active and suspended tenant."
      slugs: [String!]
      "Returns once the run has begun. Follow it with \`run\`."
      background: Boolean = false
    ): Run!
    "Records what was done by hand about a migration that failed half way. It runs none of the migration's SQL."
    resolveMigration(slug: String!, migration: String!, as: MigrationResolution!): MigrationStatus!
  }
`;

/** The part of the admin API that deploys migrations and reports where each tenant stands. */
export function migrationsModule(fleet: Fleet): AdminModule {
  return {
    typeDefs,
    resolvers: {
      MigrationResolution: { APPLIED: 'applied', ROLLED_BACK: 'rolled-back' },
      Tenant: { migrationStatus: (tenant: TenantEntry) => migrationStatusOf(fleet, tenant) },
      Query: {
        migrationVersions: () => versionSpread(fleet),
        migrationStatus: (_, args: SlugPageArgs) =>
          mapTenantPage(fleet, args, ['ACTIVE', 'SUSPENDED'], (slugs) => migrationStatus(fleet, slugs)),
      },
      Mutation: {
        deployMigrations: async (_, args: DeployInput & BackgroundArg) =>
          (await startRun(fleet, args, (options) => deployMigrations(fleet, args, options))).run,
        resolveMigration: (_, args: Resolution) => resolveMigration(fleet, args),
      },
    },
  };
}

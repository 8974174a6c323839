import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { Fleet } from '../../fleet/fleet.js';
import { findTenant } from '../../fleet/tenants/find-tenant.js';
import { defaultName, deleteBackup, fileNamed, listBackups } from '../../fleet/transfer/backup-files.js';
import { backupTenant, type BackupInput } from '../../fleet/transfer/backup-tenant.js';
import { restoreTenant, type RestoreInput } from '../../fleet/transfer/restore-tenant.js';
import type { AdminModule } from '../admin-module.js';
import { readPage, type PageArgs } from '../page.js';
import { startRun, type BackgroundArg } from '../start-run.js';

const typeDefs = /* GraphQL */ `
  "A file in the \`backups\` folder of this server's data folder."
  type Backup {
    name: String!
    bytes: Float!
    createdAt: DateTime!
    "The tenant's slug at the time."
    slug: String!
    tenantId: ID!
    version: String
  }

  type BackupRun {
    run: Run!
    "The file appears under this name once it is whole."
    name: String!
  }

  extend type Tenant {
    "Newest first."
    backups(first: Int = 20): [Backup!]!
  }

  extend type Query {
    "Newest first."
    backups(first: Int = 20, slug: String): [Backup!]!
  }

  extend type Mutation {
    "Writes one consistent snapshot of a tenant, which goes on serving."
    backupTenant(
      slug: String!
      "A file name with no folder. The default is made of the slug and the time."
      name: String
      "The location of a kept database, to back up in place of the one that serves."
      from: String
      "Returns once the run has begun. Follow it with \`run\`."
      background: Boolean = false
    ): BackupRun!
    "Builds a new database from a backup, verifies and migrates it, and only then switches. The old one is kept."
    restoreTenant(
      slug: String!
      "A backup's name."
      backup: String!
      "Where to build it. The default is beside the present database."
      databaseUrl: String
      "Allows a backup that was taken of another tenant."
      otherTenant: Boolean = false
      background: Boolean = false
    ): Run!
    deleteBackup(name: String!): Boolean!
  }
`;

/** The part of the admin API that makes, lists, restores and deletes backups. */
export function backupsModule(fleet: Fleet): AdminModule {
  async function list(tenant: TenantEntry | undefined, args: PageArgs) {
    return (
      await readPage(
        args,
        (first) => listBackups(fleet, tenant, first),
        ({ name }) => name,
      )
    ).nodes;
  }

  return {
    typeDefs,
    resolvers: {
      Tenant: { backups: list },
      Query: {
        backups: async (_, args: PageArgs & { slug?: string | null }) =>
          list(typeof args.slug === 'string' ? await findTenant(fleet, args.slug) : undefined, args),
      },
      Mutation: {
        async backupTenant(_, args: Omit<BackupInput, 'file'> & BackgroundArg & { name?: string | null }) {
          const file = fileNamed(fleet, args.name ?? defaultName(await findTenant(fleet, args.slug)), 'name');
          const { run } = await startRun(fleet, args, (options) => backupTenant(fleet, { ...args, file }, options));
          return { run, name: file.name };
        },
        async restoreTenant(_, args: Omit<RestoreInput, 'backup'> & BackgroundArg & { backup: string }) {
          const input = { ...args, backup: fileNamed(fleet, args.backup) };
          return (await startRun(fleet, args, (options) => restoreTenant(fleet, input, options))).run;
        },
        async deleteBackup(_, { name }: { name: string }) {
          await deleteBackup(fleet, name);
          return true;
        },
      },
    },
  };
}

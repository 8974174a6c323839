import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { Fleet } from '../../fleet/fleet.js';
import { setParent, updateSettings } from '../../fleet/tenants/configure-tenant.js';
import type { AdminModule } from '../admin-module.js';
import type { PageArgs } from '../page.js';
import { tenantPage } from './tenants-module.js';

const typeDefs = /* GraphQL */ `
  type SettingProblem {
    "Such as \`oidc.issuer\`."
    path: String!
    message: String!
  }

  extend type Tenant {
    "What the app's code sees: its own settings, over its ancestors', over the app's defaults."
    settings: JSON!
    "Those that were set on the tenant itself."
    ownSettings: JSON!
    "Where its settings do not fit the app's schema, which has changed since they were stored."
    settingProblems: [SettingProblem!]!
    "The tenant whose settings it inherits."
    parent: Tenant
    children(first: Int = 20, after: String): TenantPage!
  }

  extend type Mutation {
    "Merges \`settings\` into the tenant's own, where \`null\` removes one, or with \`replace\` puts them in their place."
    updateTenantSettings(slug: String!, settings: JSON!, replace: Boolean = false): Tenant!
    "With no \`parent\`, the tenant inherits from the app's defaults alone."
    setTenantParent(slug: String!, parent: String): Tenant!
  }
`;

/** The part of the admin API for tenants' settings, and the parents that they inherit settings from. */
export function settingsModule(fleet: Fleet): AdminModule {
  const { catalog } = fleet;
  return {
    typeDefs,
    resolvers: {
      Tenant: {
        settings: async (tenant: TenantEntry) => (await catalog.settingsOf(tenant)).settings,
        ownSettings: ({ settings }: TenantEntry) => settings,
        settingProblems: async (tenant: TenantEntry) => (await catalog.settingsOf(tenant)).problems,
        parent: ({ parentId }: TenantEntry) => (parentId === null ? null : catalog.tenants.byId(parentId)),
        children: ({ id }: TenantEntry, args: PageArgs) => tenantPage(fleet, { parentId: id }, args),
      },
      Mutation: {
        updateTenantSettings: (_, args: { slug: string; settings: unknown; replace: boolean | null }) =>
          updateSettings(fleet, args.slug, args.settings, { replace: args.replace === true }),
        setTenantParent: (_, { slug, parent = null }: { slug: string; parent?: string | null }) =>
          setParent(fleet, slug, parent),
      },
    },
  };
}

import { usersSchema } from '../../access/users/users-schema.js';
import { createTenantApi } from '../../api/tenant-api.js';
import { redact } from '../../database/connection-string.js';
import { messageOf } from '../../errors.js';
import type { PackageExports } from '../../project/configuration/config-file.js';
import { loadProject } from '../../project/load-project.js';
import type { Project } from '../../project/project.js';
import { loadSettings, type Settings } from '../../project/settings/settings.js';
import { openRuntime, type Runtime } from '../runtime.js';
import { checkServers } from './check-servers.js';
import { checkSettings } from './check-settings.js';
import { checkTenants } from './check-tenants.js';
import { type Finding, findingsOf } from './finding.js';

/**
 * Does the work of `rowhouse doctor`: checks everything that `rowhouse serve` depends on, in the order in which it is
 * needed. A check that fails becomes a finding, and stops only the checks that depend on it.
 */
export async function diagnose(
  dir: string,
  env: Record<string, string | undefined>,
  rowhouse: PackageExports,
): Promise<Finding[]> {
  const findings: Finding[] = [];
  async function attempt<Value>(check: Finding['check'], remedy: string, step: () => Value | Promise<Value>) {
    try {
      return await step();
    } catch (error) {
      findings.push(findingsOf(check).problem(messageOf(error), remedy));
      return undefined;
    }
  }

  const settings = await attempt('settings', 'Correct it in the environment or in .env.', () => loadSettings(dir, env));
  if (settings) findings.push(...checkSettings(settings));

  const project = await attempt('app', 'Correct the file. In a new app, run `rowhouse init`.', () =>
    loadApp(dir, rowhouse),
  );
  if (project) findings.push(...describeApp(project));
  if (!settings || !project) return findings;

  const runtime = await attempt('catalog', 'Check ROWHOUSE_CATALOG_URL and ROWHOUSE_SECRET.', () =>
    openRuntime({ dir, config: project.config, env }, rowhouse, { overrides: { logLevel: 'silent' } }),
  );
  if (!runtime) return findings;
  try {
    const remedy = 'Check that the catalog is up, and run this again.';
    await attempt('catalog', remedy, async () => findings.push(await describeCatalog(runtime, settings)));
    await attempt('servers', remedy, async () => findings.push(...(await checkServers(runtime.fleet))));
    await attempt('tenants', remedy, async () => findings.push(...(await checkTenants(runtime.fleet))));
  } finally {
    await runtime.close();
  }
  return findings;
}

async function loadApp(dir: string, rowhouse: PackageExports): Promise<Project> {
  const project = await loadProject(dir, rowhouse);
  // The access rules and the app's own GraphQL types are checked only as the API is built, so one is built here.
  const { notices } = createTenantApi({ project, modules: project.config.users === false ? [] : [usersSchema] });
  return { ...project, notices: [...project.notices, ...notices] };
}

function describeApp({ models, providers, notices }: Project): Finding[] {
  const { ok, warning } = findingsOf('app');
  const migrations = [...providers].map(([provider, files]) => `${files.migrations.length} for ${provider}`);
  return [ok(`Models: ${models.size}. Migrations: ${migrations.join(', ')}.`), ...notices.map((text) => warning(text))];
}

async function describeCatalog({ fleet }: Runtime, { catalogUrl }: Settings): Promise<Finding> {
  return findingsOf('catalog').ok(`${redact(catalogUrl)} answers. Tenants: ${await fleet.catalog.tenants.count({})}.`);
}

import fs from 'node:fs';
import path from 'node:path';
import { generateClients } from './client/generate-clients.js';
import { writeAppTypes } from './client/write-app-types.js';
import type { Config } from './config.js';
import { checkConfig } from './configuration/check-config.js';
import { findConfigFile, readConfigFile, type ConfigSource, type PackageExports } from './configuration/config-file.js';
import { readApp } from './files/read-app.js';
import { readMigrations } from './files/read-migrations.js';
import type { Provider } from './model.js';
import type { Project, ProviderFiles } from './project.js';
import { misplacedHiddenNotices } from './schema/misplaced-hidden.js';

/**
 * Loads the app in `appDir`: reads its Prisma schema and migrations, generates its Prisma clients if they are not
 * cached, and runs and checks its configuration. It opens no database.
 *
 * `rowhouse` is what the configuration gets when it imports this package. A given `config` is used in place of the
 * app's configuration file.
 */
export async function loadProject(appDir: string, rowhouse: PackageExports, config?: Config): Promise<Project> {
  const dir = fs.existsSync(appDir) ? fs.realpathSync(appDir) : path.resolve(appDir);
  const app = await readApp(dir);
  const { dataModel, clients, primary } = await generateClients(app);

  const providers = new Map<Provider, ProviderFiles>();
  for (const [provider, client] of clients) {
    providers.set(provider, {
      migrations: readMigrations(dir, app.folders[provider], provider),
      loadClient: client.load,
    });
  }

  const notices = [...dataModel.notices, ...misplacedHiddenNotices(app.schema, dataModel)];
  const configFile = findConfigFile(dir);
  if (configFile !== undefined || fs.existsSync(path.join(dir, 'tsconfig.json'))) {
    try {
      writeAppTypes(dir, primary.entry, dataModel);
    } catch {
      // Only an editor needs the types, and a deployed app is often read only.
    }
  }
  for (const [provider, { migrations }] of providers) {
    if (migrations.length > 0 || dataModel.models.size === 0) continue;
    const folder = path.relative(dir, app.folders[provider]);
    notices.push(`${folder} holds no migrations, so new tenants get no tables. Run \`rowhouse migrate new init\`.`);
  }

  const source: ConfigSource =
    config === undefined && configFile !== undefined
      ? await readConfigFile(dir, configFile, rowhouse)
      : { value: config ?? {}, placeOf: () => ({}) };

  return {
    dir,
    models: dataModel.models,
    enums: dataModel.enums,
    relationMode: dataModel.relationMode,
    config: checkConfig(source, dataModel),
    placeOf: source.placeOf,
    sources: [...app.sources, ...(configFile === undefined ? [] : [configFile])],
    notices,
    provider: app.schema.provider,
    providers,
  };
}

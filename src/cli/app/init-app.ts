import fs from 'node:fs';
import path from 'node:path';
import { writeMigration } from '../../database/migrate/write-migration.js';
import { generateClients } from '../../project/client/generate-clients.js';
import { TYPES_FILE, writeAppTypes } from '../../project/client/write-app-types.js';
import { findConfigFile } from '../../project/configuration/config-file.js';
import { locateFiles } from '../../project/files/locate-files.js';
import { readApp } from '../../project/files/read-app.js';
import { readMigrations } from '../../project/files/read-migrations.js';
import type { Provider } from '../../project/model.js';
import { packageRoot } from '../../project/package-root.js';

/** What `rowhouse init` did. */
export interface InitResult {
  /** The files that it wrote, relative to the app's folder. */
  readonly created: string[];
  readonly providers: readonly Provider[];
}

/** What Rowhouse writes in the data folder, as `.gitignore` patterns. */
const OWN_DATA = ['secrets.json', 'demo-keys.json', 'catalog.db*', 'tenants/', 'backups/', '.transfer-*'];

const PACKAGE_JSON = { private: true, type: 'module', scripts: { start: 'rowhouse serve' } };

/**
 * Makes `appDir` a Rowhouse app. A folder with no Prisma schema gets a starter app, and a Prisma project gets only the
 * files that it lacks. No file that the user wrote is changed.
 */
export async function initApp(appDir: string): Promise<InitResult> {
  fs.mkdirSync(appDir, { recursive: true });
  const dir = fs.realpathSync(appDir);
  const created: string[] = [];
  const exists = (name: string) => fs.existsSync(path.join(dir, name));
  function add(name: string, content: string): void {
    if (exists(name)) return;
    fs.mkdirSync(path.dirname(path.join(dir, name)), { recursive: true });
    fs.writeFileSync(path.join(dir, name), content, { flag: 'wx' });
    created.push(name);
  }

  const starter = (await locateFiles(dir)).schema === undefined;
  if (starter) {
    add('package.json', `${JSON.stringify(PACKAGE_JSON, null, 2)}\n`);
    add('tsconfig.json', template('starter/tsconfig.json'));
    add('prisma/schema.prisma', template('starter/prisma/schema.prisma'));
  }

  // A schema that Rowhouse cannot serve fails here, before anything is added beside it.
  const app = await readApp(dir);
  const { dataModel, primary } = await generateClients(app);

  if (app.providers.every((provider) => readMigrations(dir, app.folders[provider], provider).length === 0)) {
    const written = await writeMigration(dir, 'init', { addProvider: starter ? 'postgresql' : undefined });
    created.push(...written.map(({ file }) => file));
  }
  if (findConfigFile(dir) === undefined) {
    add('rowhouse.config.ts', template(`${starter ? 'starter' : 'adopted'}/rowhouse.config.ts`));
  }

  add('.gitignore', `node_modules/\n.env\n/${TYPES_FILE}\n`);
  // The data folder will hold secrets and tenants' databases, which must stay out of Git. If the app already has a
  // folder of that name, only Rowhouse's files in it are ignored.
  add('data/.gitignore', exists('data') ? OWN_DATA.map((name) => `/${name}\n`).join('') : '*\n');

  // An app that has its own Dockerfile gets no .dockerignore either, since that would change what its build copies.
  if (!exists('Dockerfile')) {
    // The image runs the major version of Node on which the app is developed.
    add('Dockerfile', template('docker/Dockerfile').replaceAll('NODE_MAJOR', String(parseInt(process.versions.node))));
    add('.dockerignore', template('docker/.dockerignore'));
  }

  if (!exists(TYPES_FILE)) created.push(TYPES_FILE);
  writeAppTypes(dir, primary.entry, dataModel);
  return { created, providers: (await readApp(dir)).providers };
}

function template(name: string): string {
  return fs.readFileSync(path.join(packageRoot, 'templates', name), 'utf8');
}

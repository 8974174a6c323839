import fs from 'node:fs';
import path from 'node:path';
import { ProjectError } from '../../errors.js';
import { generateClients } from '../../project/client/generate-clients.js';
import { readApp } from '../../project/files/read-app.js';
import { LOCK_FILE, readMigrations } from '../../project/files/read-migrations.js';
import type { Provider } from '../../project/model.js';
import type { Migration } from '../../project/project.js';
import { adaptSchema } from '../../project/schema/adapt-schema.js';
import { engines } from '../engines/registry.js';

/** The options of `rowhouse migrate new`. */
export interface MigrationOptions {
  /** Writes a migration with no statements, for a data fix. */
  readonly empty?: boolean | undefined;
  /** Starts a folder of migrations for this provider, if the app has none. */
  readonly addProvider?: Provider | undefined;
  /** A PostgreSQL server to replay the migrations on, in place of the embedded one. */
  readonly shadowServer?: string | undefined;
}

/** One provider's file of a new migration. */
export interface WrittenMigration {
  readonly provider: Provider;
  /** The path of the file, relative to the app's folder. */
  readonly file: string;
  readonly sql: string;
}

const EMPTY = '-- This is an empty migration.\n';

/**
 * Writes a new migration into the app in `dir`: for each provider, the SQL that takes a database from the end of that
 * provider's migrations to the present schema. All get the same name, so that a name means the same version on every
 * engine. It writes all of them or none, and none if the schema has not changed.
 */
export async function writeMigration(
  dir: string,
  label: string,
  options: MigrationOptions = {},
): Promise<WrittenMigration[]> {
  const found = await readApp(dir);
  const providers = [...new Set([...found.providers, options.addProvider ?? found.schema.provider])];
  const app = { ...found, providers };
  await generateClients(app);

  const histories = providers.map((provider) => ({
    provider,
    migrations: readMigrations(dir, app.folders[provider], provider),
  }));
  const name = nextName(
    label,
    histories.flatMap(({ migrations }) => migrations),
  );
  const changes = await Promise.all(
    histories.map(async ({ provider, migrations }) => ({
      provider,
      sql: options.empty
        ? ''
        : await engines[provider].diffSchema(adaptSchema(app.schema, provider), migrations, options.shadowServer),
    })),
  );
  if (!options.empty && changes.every(({ sql }) => sql === '')) return [];

  return changes.map(({ provider, sql }) => {
    const file = path.join(app.folders[provider], name, 'migration.sql');
    const lock = path.join(app.folders[provider], LOCK_FILE);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, sql || EMPTY, { flag: 'wx' });
    if (!fs.existsSync(lock)) fs.writeFileSync(lock, `provider = "${provider}"\n`);
    return { provider, file: path.relative(dir, file), sql };
  });
}

/**
 * A name in Prisma's form, such as `20250131120000_add_orders`. Migrations run in the order of their names, so if the
 * last one was written on a machine whose clock was ahead, the new timestamp is moved past it.
 */
function nextName(label: string, existing: readonly Migration[]): string {
  const last =
    existing
      .map(({ name }) => name)
      .sort()
      .at(-1) ?? '';
  const now = Number(new Date().toISOString().replace(/\D/g, '').slice(0, 14));
  const name = `${Math.max(now, Number(/^\d{14}/.exec(last)?.[0] ?? 0) + 1)}_${label}`;
  if (name > last) return name;
  throw new ProjectError(
    `A new migration would run before "${last}", since migrations run in the order of their names. ` +
      'Write this one by hand, in a folder whose name sorts after that.',
  );
}

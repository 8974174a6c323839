import type { Config } from './config.js';
import type { DataModel, Provider } from './model.js';

/** One of the app's Prisma migrations. */
export interface Migration {
  /** Its folder's name, which is its name in `_prisma_migrations`. */
  readonly name: string;
  /** The text of its `migration.sql`, with LF line ends and no byte-order mark. */
  readonly sql: string;
  /** What to record in `_prisma_migrations`. */
  readonly checksum: string;
  /** Whether a recorded checksum is of this script, however its lines end or its text was encoded. */
  matches(checksum: string): boolean;
}

/** The app's migrations and Prisma client for one database engine. */
export interface ProviderFiles {
  /** In the order in which they are applied. */
  readonly migrations: readonly Migration[];
  /** The generated `PrismaClient` class, loaded on first use. */
  loadClient(): new (options: object) => object;
}

/** An app, as `loadProject` reads it from its folder: data model, configuration, migrations and Prisma clients. */
export interface Project extends DataModel {
  readonly dir: string;
  readonly config: Config;
  /**
   * Finds the file and line at which a key of the configuration, such as `['models', 'Order']`, is written, so that a
   * `ProjectError` can point there.
   */
  readonly placeOf: (keys: readonly PropertyKey[]) => { file?: string; line?: number };
  /** The files and folders that it was read from, apart from what the configuration imports. */
  readonly sources: readonly string[];
  /** Warnings for the app's developer, such as a field that the API cannot serve. */
  readonly notices: readonly string[];
  /** The provider that the schema names. */
  readonly provider: Provider;
  /** The files for the schema's own provider, and for each other one for which the app has a folder of migrations. */
  readonly providers: ReadonlyMap<Provider, ProviderFiles>;
}

import type { Config } from './config.js';
import type { DataModel, Provider } from './model.js';

export interface Migration {
  /** Its folder's name, which is its name in `_prisma_migrations`. */
  readonly name: string;
  /** Decoded, with LF line ends and no byte-order mark. */
  readonly sql: string;
  /** What to record in `_prisma_migrations`. */
  readonly checksum: string;
  /** Whether a recorded checksum is of this script, however its lines end or its text was encoded. */
  matches(checksum: string): boolean;
}

/** What the app holds for one provider. */
export interface ProviderFiles {
  /** In the order of application. */
  readonly migrations: readonly Migration[];
  /** The generated `PrismaClient` class, loaded on first use. */
  loadClient(): new (options: object) => object;
}

/** A user's app, read from its folder. */
export interface Project extends DataModel {
  readonly dir: string;
  readonly config: Config;
  /** Where a key of the configuration, such as `['models', 'Order']`, is written, for a `ProjectError`. */
  readonly placeOf: (keys: readonly PropertyKey[]) => { file?: string; line?: number };
  /** The files and folders that it was read from, apart from what the configuration imports. */
  readonly sources: readonly string[];
  /** What the schema holds that cannot be served in full, for the developer to read. */
  readonly notices: readonly string[];
  /** The provider that the schema names. */
  readonly provider: Provider;
  /** The schema's own provider, and the other one if the app has migrations for it. */
  readonly providers: ReadonlyMap<Provider, ProviderFiles>;
}

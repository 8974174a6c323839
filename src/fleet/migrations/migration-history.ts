import type { AppliedMigration } from '../../database/migrate/history.js';
import type { Migration } from '../../project/project.js';

/** How what a database has applied compares with the app's migrations. */
export interface MigrationHistory {
  /** The last migration that the database has finished. */
  readonly version: string | null;
  readonly pending: readonly string[];
  /** Migrations whose file has changed since the database applied them. */
  readonly edited: readonly string[];
  /**
   * Applied migrations that are later than any that the app has, which means that a newer release has deployed here.
   */
  readonly ahead: readonly string[];
  /** A migration that was begun outside a transaction and has not finished, so a part of it may be applied. */
  readonly unfinished: AppliedMigration | undefined;
}

/** Compares the rows of a database's migration table with the app's migration files. */
export function compareHistory(
  applied: readonly AppliedMigration[],
  migrations: readonly Migration[],
): MigrationHistory {
  const finished = new Map(applied.filter((row) => row.finished).map(({ name, checksum }) => [name, checksum]));
  const names = [...finished.keys()].sort();
  return {
    version: names.at(-1) ?? null,
    pending: migrations.filter(({ name }) => !finished.has(name)).map(({ name }) => name),
    edited: migrations
      .filter((migration) => !migration.matches(finished.get(migration.name) ?? migration.checksum))
      .map(({ name }) => name),
    ahead: aheadOf(names, migrations),
    unfinished: applied.find(({ name }) => !finished.has(name)),
  };
}

/**
 * Those of `names` that come from a newer release. An unknown name that sorts before the app's last migration does not
 * count, because it is what remains when old migrations are squashed into one.
 */
export function aheadOf(names: readonly string[], migrations: readonly Migration[]): string[] {
  const latest = migrations.at(-1)?.name ?? '';
  return names.filter((name) => name > latest && !migrations.some((known) => known.name === name));
}

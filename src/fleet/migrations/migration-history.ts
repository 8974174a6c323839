import type { AppliedMigration } from '../../database/migrate/history.js';
import type { Migration } from '../../project/project.js';

/** How what a database has applied compares with the app's migrations. */
export interface MigrationHistory {
  /** The last that it has finished. */
  readonly version: string | null;
  readonly pending: readonly string[];
  /** Applied, but the file has changed since. */
  readonly edited: readonly string[];
  /** Applied, and later than any that the app has: a newer release has been here. */
  readonly ahead: readonly string[];
  /** Begun outside a transaction, and not finished. */
  readonly unfinished: AppliedMigration | undefined;
}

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

/** An unknown name that is earlier than the app's last is only history that has been squashed. */
export function aheadOf(names: readonly string[], migrations: readonly Migration[]): string[] {
  const latest = migrations.at(-1)?.name ?? '';
  return names.filter((name) => name > latest && !migrations.some((known) => known.name === name));
}

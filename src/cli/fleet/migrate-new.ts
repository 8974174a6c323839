import { InvalidArgumentError, Option, type Command } from 'commander';
import {
  writeMigration,
  type MigrationOptions,
  type WrittenMigration,
} from '../../database/migrate/write-migration.js';
import { PROVIDERS } from '../../project/model.js';
import { postgresUrl } from '../../project/settings/setting-types.js';
import { report, type JsonOption } from '../output.js';

export function addMigrateNewCommand(migrate: Command): void {
  migrate
    .command('new')
    .description('write the next migration from the schema, for each provider that the app uses')
    .argument('<name>', 'what it does, such as add_orders', toLabel)
    .option('--empty', 'write a migration with no statements, to fill with a data fix')
    .addOption(
      new Option('--add-provider <provider>', 'start migrations for a second provider').choices(PROVIDERS.toSorted()),
    )
    .option('--shadow-server <url>', 'replay PostgreSQL migrations in a temporary database on this server')
    .option('--json', 'print the result as JSON')
    .action(async (label: string, options: MigrationOptions & JsonOption, command: Command) => {
      // This is not checked in an option parser, because Commander's error would quote the URL with its password.
      const [issue] = postgresUrl.optional().safeParse(options.shadowServer).error?.issues ?? [];
      if (issue) command.error(`error: --shadow-server ${issue.message}`);

      const written = await writeMigration(process.cwd(), label, options);
      const migrations = written.map(({ provider, file }) => ({ provider, file }));
      report(options, { migrations }, summarize(written));
    });
}

/** Turns the name that the user typed into one for the migration's folder: `Add orders` becomes `add_orders`. */
function toLabel(name: string): string {
  const words = name
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .match(/[a-z\d]+/gi);
  if (!words) throw new InvalidArgumentError('It must have a letter from a to z or a digit.');
  return words.join('_').toLowerCase().slice(0, 200);
}

function summarize(written: WrittenMigration[]): string {
  if (written.length === 0) return 'The migrations already match the schema. For a data fix, add --empty.';
  const drops = written.some(({ sql }) => /\bDROP (TABLE|COLUMN)\b/.test(sql));
  return [
    ...written.map(({ file }) => `Wrote ${file}`),
    ...(drops
      ? ['It drops or rebuilds a table or a column. Prisma sees a rename as a drop, which loses the data.']
      : []),
    'Read it, then run `rowhouse migrate deploy`.',
  ].join('\n');
}

import type { Command } from 'commander';
import { report, type JsonOption } from '../output.js';
import { withFleet } from '../with-fleet.js';

export function addSecretCommands(program: Command): void {
  program
    .command('secret')
    .description('rotate ROWHOUSE_SECRET')
    .command('reencrypt')
    .description('encrypt with ROWHOUSE_SECRET whatever ROWHOUSE_PREVIOUS_SECRETS encrypted in the catalog')
    .option('--json', 'print JSON')
    .action((options: JsonOption) =>
      withFleet(async (fleet) => {
        const count = await fleet.catalog.connectionStrings.reencrypt(fleet.actor);
        report(
          options,
          { count },
          `Connection strings re-encrypted: ${count}. The catalog no longer needs a previous secret.`,
        );
      }),
    );
}

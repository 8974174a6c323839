import type { Command } from 'commander';
import { generateClients } from '../../project/client/generate-clients.js';
import { TYPES_FILE, writeAppTypes } from '../../project/client/write-app-types.js';
import { readApp } from '../../project/files/read-app.js';
import { report, type JsonOption } from '../output.js';

export function addGenerateCommand(program: Command): void {
  program
    .command('generate')
    .description(`generate the Prisma clients and ${TYPES_FILE} now, ahead of a type check or an image build`)
    .option('--json', 'print the result as JSON')
    .action(async (options: JsonOption) => {
      const dir = process.cwd();
      const app = await readApp(dir);
      const { dataModel, primary } = await generateClients(app);
      writeAppTypes(dir, primary.entry, dataModel);
      report(
        options,
        { types: TYPES_FILE, providers: app.providers },
        `${TYPES_FILE} and the client for ${app.providers.join(' and ')} are up to date.`,
      );
    });
}

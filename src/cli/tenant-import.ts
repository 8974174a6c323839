import fs from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import type { Command } from 'commander';
import { importTenants, type ImportResult } from '../fleet/import/import-tenants.js';
import { decodeText } from '../project/decode-text.js';
import { positiveInteger } from './arguments.js';
import { report, warn } from './output.js';
import type { JsonOption } from './tenant-view.js';
import { withFleet } from './with-fleet.js';

export function addImportCommand(tenant: Command): void {
  tenant
    .command('import <file>')
    .description('register the tenants of a CSV or JSON file (- is standard input); a rerun skips those that exist')
    .option('--dry-run', 'check the file, and register nothing')
    .option('--concurrency <n>', 'how many to register at once', positiveInteger, 4)
    .option('--json', 'print JSON')
    .addHelpText('after', '\nColumns: slug, and optionally name, databaseUrl, parent, settings (JSON) and domains.')
    .action(run);
}

async function run(file: string, options: { dryRun?: boolean; concurrency: number } & JsonOption): Promise<void> {
  const text = decodeText(await (file === '-' ? buffer(process.stdin) : fs.readFile(file)));
  const onResult = ({ slug, outcome, apiKey, message }: ImportResult, done: number, total: number) => {
    const line = [`[${done}/${total}]`, slug, outcome.toLowerCase(), apiKey, message].filter(Boolean).join('  ');
    if (!options.json) report({}, undefined, line);
  };
  const imported = await withFleet((fleet) => importTenants(fleet, text, { ...options, onResult }));

  const count = (outcome: ImportResult['outcome']) =>
    imported.results.filter((result) => result.outcome === outcome).length;
  if (imported.ignoredColumns.length > 0)
    warn(`warning: these columns were ignored: ${JSON.stringify(imported.ignoredColumns)}`);
  const summary = options.dryRun
    ? `The file is good: ${count('READY')} to register, ${count('EXISTS')} registered before. Nothing was changed.`
    : `${count('REGISTERED')} registered, ${count('EXISTS')} registered before, ${count('FAILED')} failed.`;
  report(options, imported, summary);
  if (count('FAILED') > 0) process.exitCode = 1;
}

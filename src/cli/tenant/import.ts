import fs from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import type { Command } from 'commander';
import { decodeTenantFile } from '../../fleet/tenants/import/decode-tenant-file.js';
import { importTenants, type ImportResult } from '../../fleet/tenants/import/import-tenants.js';
import { positiveInteger } from '../arguments.js';
import { report, warn, type JsonOption } from '../output.js';
import { withFleet } from '../with-fleet.js';

interface ImportOptions extends JsonOption {
  readonly dryRun?: boolean;
  readonly concurrency: number;
  readonly encoding?: string;
}

export function addImportCommand(tenant: Command): void {
  tenant
    .command('import <file>')
    .description('register the tenants of a CSV or JSON file (- is standard input); a rerun skips those that exist')
    .option('--dry-run', 'check the file, and register nothing')
    .option('--concurrency <n>', 'how many to register at once', positiveInteger, 4)
    .option('--encoding <name>', 'for a file that is not Unicode, such as windows-1251 or shift_jis')
    .option('--json', 'print JSON')
    .addHelpText('after', '\nColumns: slug, and optionally name, databaseUrl, parent, settings (JSON) and domains.')
    .action(run);
}

async function run(file: string, options: ImportOptions): Promise<void> {
  const bytes = await (file === '-' ? buffer(process.stdin) : fs.readFile(file));
  const { text, warning } = decodeTenantFile(bytes, options.encoding);
  if (warning) warn(`warning: ${warning}`);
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

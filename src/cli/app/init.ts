import path from 'node:path';
import type { Command } from 'commander';
import { DEFAULT_PROVIDER } from '../../database/engines/registry.js';
import { report, type JsonOption } from '../output.js';
import { initApp, type InitResult } from './init-app.js';

export function addInitCommand(program: Command): void {
  program
    .command('init')
    .description('write a starter app, or add what a Prisma project lacks')
    .argument('[dir]', "the app's folder", '.')
    .option('--json', 'print the result as JSON')
    .action(async (dir: string, options: JsonOption) => {
      const result = await initApp(dir);
      report(options, result, summarize(path.relative('.', dir), result));
    });
}

function summarize(dir: string, { created, providers }: InitResult): string {
  const server = [
    '  # The migrations are for PostgreSQL. Name a server on which each tenant can get a database:',
    '  export ROWHOUSE_TENANTS_URL=postgresql://USER:PASSWORD@localhost:5432/postgres',
  ];
  return [
    ...(created.length > 0 ? created.map((file) => `Created ${path.join(dir, file)}`) : ['Nothing is missing.']),
    '',
    'Next:',
    ...(dir ? [`  cd ${/^[\w./-]+$/.test(dir) ? dir : JSON.stringify(dir)}`] : []),
    ...(providers.includes(DEFAULT_PROVIDER) ? [] : server),
    '  npx rowhouse tenant create acme',
    '  npx rowhouse serve',
  ].join('\n');
}

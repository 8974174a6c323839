import type { Command } from 'commander';
import { jsonArgument, positiveInteger } from '../arguments.js';
import { report, type JsonOption } from '../output.js';
import { tenantOption, type TenantOption } from '../tenant-option.js';
import { withFleet } from '../with-fleet.js';

interface QueryOptions extends TenantOption, JsonOption {
  readonly variables?: unknown;
  readonly operationName?: string;
  readonly concurrency: number;
}

export function addQueryCommand(group: Command): void {
  group
    .command('query <query>')
    .description('run one GraphQL query on every active tenant, as its owner')
    .addOption(tenantOption())
    .option('--variables <json>', "the query's variables", jsonArgument)
    .option('--operation-name <name>', 'which to run, if there are several')
    .option('--concurrency <n>', 'how many tenants at once', positiveInteger, 8)
    .option('--json', 'print JSON')
    .action(run);
}

async function run(query: string, { tenant: slugs, concurrency, ...options }: QueryOptions): Promise<void> {
  const { queryTenants } = await import('../../admin/query-tenants.js');
  const answers = await withFleet((fleet, { api }) =>
    queryTenants(fleet, api, { ...options, query }, { slugs, concurrency }),
  );
  const lines = answers.map(
    ({ slug, data, errors }) => `${slug}\t${JSON.stringify(errors.length > 0 ? { data, errors } : data)}`,
  );
  report(options, answers, lines.join('\n') || 'There are no active tenants.');
  if (answers.some(({ errors }) => errors.length > 0)) process.exitCode = 1;
}

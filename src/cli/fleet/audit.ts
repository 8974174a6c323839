import type { Command } from 'commander';
import { readAudit } from '../../fleet/audit.js';
import { positiveInteger } from '../arguments.js';
import { report, table, type JsonOption } from '../output.js';
import { withFleet } from '../with-fleet.js';

export function addAuditCommand(program: Command): void {
  program
    .command('audit')
    .description('show what admins have done, newest first')
    .option('--tenant <slug>', 'only to this tenant')
    .option('--action <action>', 'only this action, such as key.revoked')
    .option('--limit <n>', 'how many entries', positiveInteger, 50)
    .option('--json', 'print JSON')
    .action((options: { tenant?: string; action?: string; limit: number } & JsonOption) =>
      withFleet(async (fleet) => {
        const entries = await readAudit(fleet, { slug: options.tenant, action: options.action, first: options.limit });
        const rows = entries.map(({ at, actor, action, slug, details }) => ({
          at,
          actor,
          action,
          tenant: slug,
          details: JSON.stringify(details),
        }));
        report(options, entries, table(rows) || 'The audit log has no such entries.');
      }),
    );
}

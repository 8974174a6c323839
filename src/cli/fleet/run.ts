import type { Command } from 'commander';
import type { RunEntry } from '../../catalog/run-entry.js';
import { cancelRun, findRun } from '../../fleet/runs/find-run.js';
import { positiveInteger } from '../arguments.js';
import { jsonCommandsOf } from '../json-commands.js';
import { report, table, type JsonOption } from '../output.js';
import { withFleet } from '../with-fleet.js';
import { describeRunResult } from './describe-run-result.js';

export function addRunCommands(program: Command): void {
  const group = program.command('run').description('follow and cancel deploys, backups, restores, clones and moves');
  const command = jsonCommandsOf(group);

  command('list', 'list the latest runs of every process')
    .option('--tenant <slug>', "only this tenant's")
    .option('--limit <n>', 'how many', positiveInteger, 20)
    .action(async (options: { tenant?: string; limit: number } & JsonOption) => {
      const runs = await withFleet((fleet) => fleet.catalog.runs.list({ slug: options.tenant, first: options.limit }));
      report(options, runs, table(runs.map(rowOf)) || 'There are no runs.');
    });

  command('show <id>', 'show a run, and what it did to each tenant').action((id: string, options: JsonOption) =>
    withFleet(async (fleet) => {
      const run = await findRun(fleet, id);
      const results = await fleet.catalog.runResults.list(run.id, { first: Number.MAX_SAFE_INTEGER });
      const lines = [table([rowOf(run)]), run.message, ...run.warnings, ...results.map(describeRunResult)];
      report(options, { ...run, results }, lines.filter(Boolean).join('\n'));
    }),
  );

  command('cancel <id>', 'ask a run to stop at its next safe point').action(async (id: string, options: JsonOption) => {
    const run = await withFleet((fleet) => cancelRun(fleet, id));
    const text = run.status === 'RUNNING' ? 'The run has been asked to stop.' : `The run has ended: ${run.status}.`;
    report(options, run, text);
  });
}

function rowOf({ id, kind, slug, status, step, done, total, startedAt }: RunEntry) {
  return { id, kind, tenant: slug, status, step, done: total === null ? done : `${done}/${total}`, startedAt };
}

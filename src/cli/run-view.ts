import type { RunResult } from '../fleet/runs/run.js';

/** What a deploy or a rehearsal did to one tenant, in a line or two. */
export function describeResult({ slug, outcome, migrations, stoppedAt, error, unresolved }: RunResult): string {
  const head = `${slug} ${outcome.toLowerCase().replaceAll('_', ' ')}`;
  if (error === undefined) return [head, migrations.join(', ')].join(' ').trim();
  if (stoppedAt === undefined) return `${head}: ${error}`;
  return `${head} at ${stoppedAt}: ${error}${unresolved ? `\n${remedyFor(slug, stoppedAt)}` : ''}`;
}

export function remedyFor(slug: string, migration: string): string {
  const command = `rowhouse migrate resolve ${migration} --tenant ${slug}`;
  return `  It is half applied. Finish or undo it by hand, then run \`${command}\` with --applied or --rolled-back.`;
}

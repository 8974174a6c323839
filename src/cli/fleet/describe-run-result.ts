import type { RunResult } from '../../catalog/run-entry.js';

/** One line that says what a deploy of migrations, or its rehearsal, did to one tenant. */
export function describeRunResult({ slug, outcome, migrations, stoppedAt, error }: RunResult): string {
  const head = `${slug} ${outcome.toLowerCase().replaceAll('_', ' ')}`;
  if (error === undefined) return [head, migrations.join(', ')].join(' ').trim();
  return stoppedAt === undefined ? `${head}: ${error}` : `${head} at ${stoppedAt}: ${error}`;
}

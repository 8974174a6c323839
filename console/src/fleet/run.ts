import type { RunFragment } from '../../generated/admin-api';

/** How often a run is polled while it is running. */
export const LIVE_MILLISECONDS = 500;

export function isRunning({ status }: Pick<RunFragment, 'status'>): boolean {
  return status === 'RUNNING';
}

/** The delay until `runs` are read again. With none running, polling goes on slowly, as the CLI may start one. */
export function pollRuns(runs: readonly RunFragment[]): number {
  return runs.some(isRunning) ? LIVE_MILLISECONDS : 5000;
}

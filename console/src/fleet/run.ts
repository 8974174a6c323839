export const RUN = 'id kind status slug step done total message warnings startedAt finishedAt';

export interface Run {
  readonly id: string;
  readonly kind: 'DEPLOY' | 'REHEARSAL' | 'BACKUP' | 'RESTORE' | 'CLONE' | 'MOVE';
  readonly status: 'RUNNING' | 'SUCCEEDED' | 'FAILED' | 'CANCELLED' | 'INTERRUPTED';
  readonly slug: string | null;
  readonly step: string | null;
  readonly done: number;
  readonly total: number | null;
  readonly message: string | null;
  readonly warnings: readonly string[];
  readonly startedAt: string;
  readonly finishedAt: string | null;
}

export const LIVE_MILLISECONDS = 500;

export function isRunning({ status }: Pick<Run, 'status'>): boolean {
  return status === 'RUNNING';
}

/** Quickly while one runs, and otherwise often enough to notice one that a command has begun. */
export function pollRuns(runs: readonly Run[]): number {
  return runs.some(isRunning) ? LIVE_MILLISECONDS : 5000;
}

export type RunKind = 'DEPLOY' | 'REHEARSAL' | 'BACKUP' | 'RESTORE' | 'CLONE' | 'MOVE' | 'IMPORT';

/**
 * `INTERRUPTED` means that the run's process has stopped saving its progress, and so was probably killed, or that a
 * later operation on the same tenant has taken over from it.
 */
export type RunStatus = 'RUNNING' | 'SUCCEEDED' | 'FAILED' | 'CANCELLED' | 'INTERRUPTED';

export type RunOutcome = 'MIGRATED' | 'REHEARSED' | 'UNREHEARSED' | 'UP_TO_DATE' | 'FAILED' | 'SKIPPED';

/** A run (a long operation, such as a deploy or a move) as the catalog stores it, for any process to follow. */
export interface RunEntry {
  readonly id: string;
  readonly kind: RunKind;
  readonly status: RunStatus;
  /** The tenant that it concerns, or null for a run over many. */
  readonly slug: string | null;
  readonly step: string | null;
  readonly total: number | null;
  readonly done: number;
  /** How it ended: a summary, or the cause of the failure. */
  readonly message: string | null;
  readonly warnings: readonly string[];
  readonly startedAt: Date;
  readonly finishedAt: Date | null;
}

/** What a deploy or a rehearsal did to one tenant. */
export interface RunResult {
  readonly tenantId: string;
  readonly slug: string;
  readonly outcome: RunOutcome;
  /** The migrations that were applied, or rehearsed. */
  readonly migrations: readonly string[];
  /** The migration that failed, or that could not be rehearsed. */
  readonly stoppedAt?: string | undefined;
  readonly error?: string | undefined;
  /** Whether the migration failed half applied, which blocks this tenant's deploys until an operator resolves it. */
  readonly unresolved?: boolean | undefined;
}

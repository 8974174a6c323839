export type RunKind = 'DEPLOY' | 'REHEARSAL' | 'BACKUP' | 'RESTORE' | 'CLONE' | 'MOVE' | 'IMPORT';

/** `INTERRUPTED`: its process has not been heard from, so it was probably killed. */
export type RunStatus = 'RUNNING' | 'SUCCEEDED' | 'FAILED' | 'CANCELLED' | 'INTERRUPTED';

export type RunOutcome = 'MIGRATED' | 'REHEARSED' | 'UNREHEARSED' | 'UP_TO_DATE' | 'FAILED' | 'SKIPPED';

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
  /** It failed half way, and blocks this tenant's deploys until it is resolved. */
  readonly unresolved?: boolean | undefined;
}

export interface Progress {
  readonly step: string;
  /** Tenants in a run over the fleet, and otherwise rows in this step. */
  readonly done: number;
  readonly total: number | undefined;
  /** The tenant that has just finished, if that is the news. */
  readonly result?: RunResult;
}

/** A run as the catalog records it. */
export interface Run {
  readonly id: string;
  readonly kind: RunKind;
  readonly status: RunStatus;
  /** The one tenant that it concerns, if any. */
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

/** What every long operation accepts. */
export interface RunOptions {
  readonly signal?: AbortSignal | undefined;
  /** Called once the input has been accepted and the run recorded. */
  readonly onStart?: ((runId: string) => void) | undefined;
  readonly onProgress?: ((progress: Progress) => void) | undefined;
}

/** How an operation's work ends, unless it throws. */
export interface Conclusion {
  readonly message: string;
  readonly warnings: readonly string[];
  /** The default is `SUCCEEDED`. */
  readonly status?: 'SUCCEEDED' | 'FAILED' | 'CANCELLED';
}

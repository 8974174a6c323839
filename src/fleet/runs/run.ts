import type { RunResult } from '../../catalog/run-entry.js';

/** How far a run (a long operation, such as a deploy or a move) has got. */
export interface Progress {
  readonly step: string;
  /** Counts tenants in a run over many of them, and otherwise the rows of this step. */
  readonly done: number;
  readonly total: number | undefined;
  /** Set when this report is made because a tenant has just finished. */
  readonly result?: RunResult;
}

/** What every long operation accepts. */
export interface RunOptions {
  /** Cancels the run at its next safe point. */
  readonly signal?: AbortSignal | undefined;
  /** Called once the input has been accepted and the run recorded. */
  readonly onStart?: ((runId: string) => void) | undefined;
  readonly onProgress?: ((progress: Progress) => void) | undefined;
}

/** How a run's work ended, if it did not throw. */
export interface Conclusion {
  readonly message: string;
  readonly warnings: readonly string[];
  /** The default is `SUCCEEDED`. */
  readonly status?: 'SUCCEEDED' | 'FAILED' | 'CANCELLED';
}

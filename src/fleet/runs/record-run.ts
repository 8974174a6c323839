import type { RunKind } from '../../catalog/run-entry.js';
import { RowhouseError } from '../../errors.js';
import { audit } from '../audit.js';
import type { Fleet } from '../fleet.js';
import { describeFailure } from './describe-failure.js';
import { RunRecorder } from './run-recorder.js';
import type { Conclusion, RunOptions } from './run.js';

const CANCELLED = 'The run was cancelled, and what it had begun was undone.';

interface Subject {
  readonly kind: RunKind;
  readonly tenant?: { readonly id: string; readonly slug: string } | undefined;
}

/**
 * Carries out a long operation as a run: its progress and its end are saved in the catalog, where any process can
 * follow it or ask to cancel it. If `work` throws, that is recorded and written to the audit log, and the error is
 * thrown again as a `RowhouseError`.
 */
export function recordRun<Result extends Conclusion>(
  fleet: Fleet,
  { kind, tenant }: Subject,
  { signal, onStart, onProgress }: RunOptions,
  work: (run: RunRecorder) => Promise<Result>,
): Promise<Result & { runId: string }> {
  return fleet.runs.track(async (controller) => {
    const cancel = () => controller.abort();
    const run = new RunRecorder(fleet, controller, onProgress);
    await run.open(kind, tenant?.id);
    if (signal?.aborted) cancel();
    signal?.addEventListener('abort', cancel);
    try {
      onStart?.(run.id);
      const result = await work(run);
      await run.close(result);
      return { ...result, runId: run.id };
    } catch (error) {
      const cancelled = error === run.signal.reason;
      const message = cancelled ? CANCELLED : describeFailure(fleet, error);
      await run.close({ status: cancelled ? 'CANCELLED' : 'FAILED', message, warnings: [] });
      await audit(fleet, cancelled ? 'run.cancelled' : 'run.failed', tenant, { run: run.id, kind, message }).catch(
        (err: unknown) => fleet.log.warn({ err, run: run.id }, 'A failed run could not be written to the audit log.'),
      );
      throw error instanceof RowhouseError ? error : new RowhouseError('CONFLICT', message, { cause: error });
    } finally {
      signal?.removeEventListener('abort', cancel);
    }
  });
}

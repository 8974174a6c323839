import type { Fleet } from '../fleet/fleet.js';
import type { Conclusion, Progress, RunOptions } from '../fleet/runs/run.js';
import { warn } from './output.js';
import { withFleet } from './with-fleet.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
const REPEAT_MS = 2000;

/**
 * Opens the fleet and carries out a long operation, such as a deploy or a backup. Warnings go to standard error, and so
 * does progress unless `onProgress` is given. The first interrupt cancels the run at its next safe point, and a second
 * ends the process.
 */
export function followRun<Report extends Conclusion>(
  operation: (fleet: Fleet, options: RunOptions) => Promise<Report>,
  onProgress: (progress: Progress) => void = rowProgress(),
): Promise<Report> {
  return withFleet(async (fleet) => {
    const controller = new AbortController();
    const release = () => SIGNALS.forEach((name) => process.off(name, cancel));
    function cancel(): void {
      release();
      warn('Stopping at the next safe point. Interrupt again to stop now.');
      controller.abort();
    }
    for (const name of SIGNALS) process.on(name, cancel);
    const report = await operation(fleet, { signal: controller.signal, onProgress }).finally(release);
    for (const warning of report.warnings) warn(`warning: ${warning}`);
    return report;
  });
}

/** Reports progress with one line when each step starts, and a count of rows every few seconds while it lasts. */
function rowProgress(): (progress: Progress) => void {
  let last = { step: '', at: 0 };
  return ({ step, done, total }) => {
    if (step === last.step && Date.now() - last.at < REPEAT_MS) return;
    last = { step, at: Date.now() };
    warn(done === 0 ? step : `${step}: ${done}${total === undefined ? '' : ` of ${total}`} rows`);
  };
}

import type { Fleet } from '../../fleet/fleet.js';
import type { Log } from '../../project/context.js';
import type { Scheduler } from '../admission/scheduler.js';
import type { TrackedRequest } from '../tracked-request.js';
import { Metrics } from './metrics.js';
import { endRequestSpan } from './tracing.js';
import { TrafficLog } from './traffic-log.js';

/**
 * Reports each request once it has been answered, which is the last step on its way. The report goes to the Prometheus
 * metrics, to the tenant's traffic history, to the request's span and to the log.
 */
export class Telemetry {
  readonly traffic = new TrafficLog();
  readonly metrics: Metrics;
  readonly #log: Log & { isLevelEnabled?: (level: string) => boolean };

  constructor(fleet: Fleet, scheduler: Scheduler, log: Log) {
    this.metrics = new Metrics(fleet, scheduler);
    this.#log = log;
  }

  recordRequest(tracked: TrackedRequest, status: number): void {
    const { api, id, record, caller, operation, errorCode, span } = tracked;
    const milliseconds = performance.now() - tracked.began;
    this.metrics.observe(tracked, milliseconds);
    if (record) this.traffic.record(record.id, milliseconds, errorCode !== undefined);
    if (span) endRequestSpan(span, tracked, status);
    if (this.#log.isLevelEnabled?.('info') === false) return;
    this.#log.info(
      {
        requestId: id,
        tenant: record?.slug,
        api,
        operation: operation?.operation,
        operationName: operation?.name?.value.slice(0, 100),
        role: caller?.role,
        status,
        code: errorCode,
        milliseconds: Math.round(milliseconds * 10) / 10,
        traceId: span?.spanContext().traceId,
      },
      'Request answered',
    );
  }
}

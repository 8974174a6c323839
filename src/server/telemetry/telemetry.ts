import type { Log } from '../../project/context.js';
import type { RequestState } from '../request-state.js';
import type { Metrics } from './metrics.js';
import { endRequestSpan, traceRequest } from './tracing.js';
import { TrafficLog } from './traffic-log.js';

/** Tells the log, the metrics, the traffic series and the tracer of each request. */
export class Telemetry {
  readonly traffic = new TrafficLog();
  readonly trace = traceRequest;
  readonly #metrics: Metrics;
  readonly #log: Log & { isLevelEnabled?: (level: string) => boolean };

  constructor(metrics: Metrics, log: Log) {
    this.#metrics = metrics;
    this.#log = log;
  }

  finish(state: RequestState, status: number): void {
    const { api, id, record, caller, operation, errorCode, span } = state;
    const milliseconds = performance.now() - state.began;
    this.#metrics.observe(state, milliseconds);
    if (record) this.traffic.record(record.id, milliseconds, errorCode !== undefined);
    if (span) endRequestSpan(span, state, status);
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

import {
  context,
  isSpanContextValid,
  propagation,
  type Span,
  SpanKind,
  SpanStatusCode,
  trace,
} from '@opentelemetry/api';
import type { ExecutedStatement } from '../../database/session.js';
import type { Tenant } from '../../project/context.js';
import type { TrackedRequest } from '../tracked-request.js';

const TRACER = 'rowhouse';

/**
 * Runs `work`, which is the whole handling of a request, inside an OpenTelemetry span. If the app has registered no
 * OpenTelemetry SDK, it only runs `work`. The span is kept in `tracked`, and `endRequestSpan` ends it.
 */
export function traceRequest<Result>(tracked: TrackedRequest, work: () => Result): Result {
  const active = context.active();
  // If a span is already active, the app's HTTP instrumentation has read the trace headers and opened the server span.
  const nested = trace.getSpan(active) !== undefined;
  const parent = nested ? active : propagation.extract(active, tracked.request.headers);
  const span = trace
    .getTracer(TRACER)
    .startSpan('graphql', { kind: nested ? SpanKind.INTERNAL : SpanKind.SERVER }, parent);
  if (!isSpanContextValid(span.spanContext())) return work();
  // A span that is not sampled is still made the active one. Otherwise each span that the app opens during the request
  // would start a trace of its own.
  if (span.isRecording()) tracked.span = span;
  return context.with(trace.setSpan(parent, span), work);
}

/** Names the request's span for its operation, adds what is known of the request, and ends it. */
export function endRequestSpan(
  span: Span,
  { api, id, record, caller, operation, errorCode }: TrackedRequest,
  status: number,
) {
  if (operation) span.updateName([operation.operation, operation.name?.value].filter(Boolean).join(' '));
  span.setAttributes({
    'rowhouse.api': api,
    'rowhouse.request.id': id,
    'rowhouse.tenant.id': record?.id,
    'rowhouse.tenant.slug': record?.slug,
    'rowhouse.caller.role': caller?.role,
    'graphql.operation.type': operation?.operation,
    'graphql.operation.name': operation?.name?.value,
    'http.response.status_code': status,
    'error.type': errorCode,
  });
  if (status >= 500 || errorCode === 'INTERNAL_SERVER_ERROR') span.setStatus({ code: SpanStatusCode.ERROR });
  span.end();
}

/** Adds a span for a SQL statement that has just ended. Its parameters are a tenant's data, so they are left out. */
export function traceStatement(parent: Span, tenant: Tenant, { sql, milliseconds }: ExecutedStatement): void {
  const ended = performance.timeOrigin + performance.now();
  const attributes = { 'db.query.text': sql, 'rowhouse.tenant.id': tenant.id, 'rowhouse.tenant.slug': tenant.slug };
  const options = { kind: SpanKind.CLIENT, startTime: ended - milliseconds, attributes };
  const name = /\w+/.exec(sql)?.[0].toUpperCase() ?? 'SQL';
  trace.getTracer(TRACER).startSpan(name, options, trace.setSpan(context.active(), parent)).end(ended);
}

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
import type { RequestState } from '../request-state.js';

const TRACER = 'rowhouse';

/** Runs `work` inside a span for the request. With no OpenTelemetry SDK registered, it only runs `work`. */
export function traceRequest<Result>(state: RequestState, work: () => Result): Result {
  const active = context.active();
  // HTTP instrumentation, if the app has it, has read the headers and opened the server's span.
  const nested = trace.getSpan(active) !== undefined;
  const parent = nested ? active : propagation.extract(active, state.request.headers);
  const span = trace
    .getTracer(TRACER)
    .startSpan('graphql', { kind: nested ? SpanKind.INTERNAL : SpanKind.SERVER }, parent);
  if (!isSpanContextValid(span.spanContext())) return work();
  // One that is not sampled is still the parent, or the app's spans would each start a trace of their own.
  if (span.isRecording()) state.span = span;
  return context.with(trace.setSpan(parent, span), work);
}

export function endRequestSpan(
  span: Span,
  { api, id, record, caller, operation, errorCode }: RequestState,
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

/** Records a statement that has just ended. Its parameters are a tenant's data, and stay out. */
export function traceStatement(parent: Span, tenant: Tenant, { sql, milliseconds }: ExecutedStatement): void {
  const ended = performance.timeOrigin + performance.now();
  const attributes = { 'db.query.text': sql, 'rowhouse.tenant.id': tenant.id, 'rowhouse.tenant.slug': tenant.slug };
  const options = { kind: SpanKind.CLIENT, startTime: ended - milliseconds, attributes };
  const name = /\w+/.exec(sql)?.[0].toUpperCase() ?? 'SQL';
  trace.getTracer(TRACER).startSpan(name, options, trace.setSpan(context.active(), parent)).end(ended);
}

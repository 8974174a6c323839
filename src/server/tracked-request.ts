import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Span } from '@opentelemetry/api';
import type { ExecutionResult, OperationDefinitionNode, OperationTypeNode } from 'graphql';
import { CLIENT_ADDRESS } from '../access/context-address.js';
import type { OperationRequest } from '../api/execute/executor.js';
import type { TenantRecord } from '../catalog/tenant-record.js';
import type { Session } from '../database/session.js';
import type { Caller, Context, Log } from '../project/context.js';
import type { Runtime } from '../runtime/runtime.js';
import { RequestLog } from './telemetry/request-log.js';

/** The key under which a GraphQL context holds its `TrackedRequest`. As a symbol, it stays out of an app's way. */
export const TRACKED_REQUEST = Symbol('tracked request');

export interface HasTrackedRequest {
  readonly [TRACKED_REQUEST]: TrackedRequest;
}

/** An id from the `X-Request-Id` header goes into logs and responses, so only a short and plain one is taken. */
const USABLE_ID = /^[\w.-]{8,64}$/;

/**
 * What the server knows about one GraphQL request over HTTP, or one operation on a WebSocket. It is created when the
 * request arrives, and each step fills in what it learns: the tenant, the caller, the operation and the outcome. At the
 * end, the log line, the metrics and the span are all written from it.
 */
export class TrackedRequest {
  readonly began = performance.now();
  /** The id that a proxy gave the request, or a new one. */
  readonly id: string;
  /** Puts the request's id on each line, and its tenant once that is known. */
  log: Log;
  record: TenantRecord | undefined;
  caller: Caller | undefined;
  operation: OperationDefinitionNode | undefined;
  /** The code of the first error in the response. */
  errorCode: string | undefined;
  /** The error that ended the request inside Apollo Server, such as a plugin's, which it hides behind a bare 500. */
  failure: Error | undefined;
  /** The request's span. It is set only if an OpenTelemetry SDK is recording it. */
  span: Span | undefined;
  /** Called in place of execution for a subscription. Only a WebSocket sets it, so over HTTP they are refused. */
  startSubscription: ((request: OperationRequest) => Promise<ExecutionResult>) | undefined;
  readonly #rootLog: Log;

  constructor(
    readonly api: 'tenant' | 'admin',
    readonly request: IncomingMessage,
    log: Log,
  ) {
    const givenId = request.headers['x-request-id'];
    this.id = typeof givenId === 'string' && USABLE_ID.test(givenId) ? givenId : randomUUID();
    this.#rootLog = log;
    this.log = new RequestLog(log, this.id);
  }

  /** Query, mutation or subscription. It is unknown until execution starts, or if the named operation is missing. */
  get kind(): OperationTypeNode | undefined {
    return this.operation?.operation;
  }

  setTenant(record: TenantRecord): void {
    this.record = record;
    this.log = new RequestLog(this.#rootLog, this.id, record.slug);
  }
}

/**
 * Builds the context that a request's resolvers, services and plugins share, once its tenant and caller are known. The
 * context carries `tracked`, which is how the code that Apollo Server calls finds it again.
 */
export function createRequestContext(
  { api, resolver }: Runtime,
  tracked: TrackedRequest,
  { record, caller, session }: { record: TenantRecord; caller: Caller; session: Session },
): Context & HasTrackedRequest {
  tracked.caller = caller;
  const context: Context & { [TRACKED_REQUEST]?: TrackedRequest; [CLIENT_ADDRESS]?: string | undefined } =
    api.createContext({ tenant: record.tenant, caller, session, log: tracked.log });
  context[TRACKED_REQUEST] = tracked;
  context[CLIENT_ADDRESS] = resolver.clientAddress(tracked.request);
  return context as Context & HasTrackedRequest;
}

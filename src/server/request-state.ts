import type { IncomingMessage } from 'node:http';
import type { Span } from '@opentelemetry/api';
import type { ExecutionResult, OperationDefinitionNode, OperationTypeNode } from 'graphql';
import type { OperationRequest } from '../api/tenant-api.js';
import type { TenantRecord } from '../catalog/tenant-record.js';
import type { Caller, Log } from '../project/context.js';
import { RequestLog, requestIdOf } from './telemetry/request-log.js';

/** Where a GraphQL context keeps its state. */
export const REQUEST_STATE = Symbol('request state');

export interface HasRequestState {
  readonly [REQUEST_STATE]: RequestState;
}

/** One GraphQL request over HTTP, and what is learned of it on its way. */
export class RequestState {
  readonly began = performance.now();
  readonly id: string;
  log: Log;
  record: TenantRecord | undefined;
  caller: Caller | undefined;
  operation: OperationDefinitionNode | undefined;
  /** The code of the first error in the answer. */
  errorCode: string | undefined;
  /** What was thrown through Apollo Server, as by a plugin, if that ended the request. */
  failure: Error | undefined;
  /** Set only while an OpenTelemetry SDK records it. */
  span: Span | undefined;
  /** Set only on a WebSocket. */
  startSubscription: ((request: OperationRequest) => Promise<ExecutionResult>) | undefined;
  readonly #root: Log;

  constructor(
    readonly api: 'tenant' | 'admin',
    readonly request: IncomingMessage,
    log: Log,
  ) {
    this.id = requestIdOf(request);
    this.#root = log;
    this.log = new RequestLog(log, this.id);
  }

  /** Unknown until the query is parsed, and when it lacks the operation that was named. */
  get kind(): OperationTypeNode | undefined {
    return this.operation?.operation;
  }

  setTenant(record: TenantRecord): void {
    this.record = record;
    this.log = new RequestLog(this.#root, this.id, record.slug);
  }
}

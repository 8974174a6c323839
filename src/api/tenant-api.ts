import type { DocumentNode, ExecutionResult, GraphQLError, GraphQLSchema } from 'graphql';
import type { Session } from '../database/session.js';
import type { Caller, Context, Log, Tenant } from '../project/context.js';

export interface ContextParts {
  readonly tenant: Tenant;
  readonly caller: Caller;
  readonly session: Session;
  readonly log: Log;
}

export interface OperationRequest {
  /** Already validated against the schema. */
  readonly document: DocumentNode;
  readonly operationName?: string | null | undefined;
  readonly variables?: Readonly<Record<string, unknown>> | null | undefined;
  readonly context: Context;
}

/** The GraphQL API that every tenant shares. It knows nothing of HTTP. */
export interface TenantApi {
  readonly schema: GraphQLSchema;
  /** What the API renamed, for the developer. */
  readonly notices: readonly string[];
  createContext(parts: ContextParts): Context;
  /** The errors of an operation that is over a limit. `execute` checks this itself. */
  check(request: Omit<OperationRequest, 'context'>): GraphQLError[] | undefined;
  /**
   * Checks the limits, then runs a query, or a mutation as one unit of work. It does not throw, and does not mask:
   * each error's `originalError` is what was thrown.
   */
  execute(request: OperationRequest): Promise<ExecutionResult>;
}

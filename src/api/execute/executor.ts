import {
  execute as executeGraphQL,
  getOperationAST,
  getVariableValues,
  GraphQLError,
  Kind,
  locatedError,
  OperationTypeNode,
} from 'graphql';
import type { DocumentNode, ExecutionResult, GraphQLSchema, OperationDefinitionNode } from 'graphql';
import { sessionOf } from '../../access/context-session.js';
import type { Limits } from '../../project/config.js';
import type { Context } from '../../project/context.js';
import type { Row } from '../../project/untyped-client.js';
import type { DirectQuery } from '../read/direct-query.js';
import type { Fragments, Variables } from '../read/field-collector.js';
import type { PlanCache } from '../read/plan-cache.js';
import type { ExecutedRead } from '../read/prepared-read.js';
import { runDeferredDelete } from '../write/deferred-delete.js';
import { apiStateOf } from './api-state.js';
import { measureOperation } from './measure-operation.js';

export interface OperationRequest {
  /** The caller of `execute` must already have validated it against the schema. */
  readonly document: DocumentNode;
  readonly operationName?: string | null | undefined;
  readonly variables?: Readonly<Record<string, unknown>> | null | undefined;
  readonly context: Context;
}

export interface Executor {
  /**
   * Checks the limits, then runs a query, or a mutation as one unit of work. It does not throw. It does not mask errors
   * either: each error's `originalError` is what was thrown, and the server decides what a client may see of it.
   */
  execute(request: OperationRequest): Promise<ExecutionResult>;
  /** Returns the errors of an operation that is over a limit, without running it. `execute` checks this itself. */
  check(request: Omit<OperationRequest, 'context'>): GraphQLError[] | undefined;
}

/** An operation whose text is within the limits. Its variables still have to be checked in each request. */
interface MeasuredOperation {
  readonly operation: OperationDefinitionNode;
  readonly fragments: Fragments;
  readonly checkVariables: (variables: Variables) => void;
}

/** GraphQL returns field errors rather than throwing them, but a unit of work rolls back only on a throw. */
class MutationFailed extends Error {
  readonly result: ExecutionResult;

  constructor(result: ExecutionResult) {
    super('The mutation failed.');
    this.result = result;
  }
}

const asErrors = (error: unknown) => [error instanceof GraphQLError ? error : locatedError(error, undefined)];

/**
 * Runs the tenant API's queries and mutations. The server calls it once it has found the tenant, identified the
 * caller, and parsed and validated the document. Subscriptions start in subscriptions/subscribe.ts instead.
 */
export function createExecutor(schema: GraphQLSchema, plans: PlanCache, limits: Limits): Executor {
  /** By document and operation name. An entry lives as long as the server keeps the parsed document. */
  const measuredOperations = new WeakMap<DocumentNode, Map<unknown, MeasuredOperation>>();
  /** The resolver of each field of `Query`, before any Apollo plugin has wrapped it. */
  const rootResolvers = new Map<unknown, unknown>(
    Object.values(schema.getQueryType()?.getFields() ?? {}).map((field) => [field, field.resolve]),
  );

  async function execute(request: OperationRequest): Promise<ExecutionResult> {
    let measured;
    try {
      measured = checkLimits(request);
    } catch (error) {
      return { errors: asErrors(error) };
    }
    if (measured?.operation.operation === OperationTypeNode.MUTATION) return runMutation(request);
    if (measured?.operation.operation === OperationTypeNode.QUERY) {
      const result = await runDirectQuery(request, measured);
      if (result) return result;
    }
    return runResolvers(request);
  }

  /**
   * The fast way to answer a query that selects only generated fields: each root field is one SQL statement, and its
   * result is reshaped into the response with no resolver called.
   *
   * Returns `undefined` if the query needs resolvers, or if anything at all goes wrong. `execute` then falls back on
   * `runResolvers`, so that errors, their paths and the nulls around them are always GraphQL's own.
   */
  async function runDirectQuery(
    { variables: given, context }: OperationRequest,
    { operation, fragments }: MeasuredOperation,
  ): Promise<ExecutionResult | undefined> {
    const definitions = operation.variableDefinitions ?? [];
    const { coerced: variables } = getVariableValues(schema, definitions, given ?? {}, { maxErrors: 1 });
    if (!variables) return undefined;
    const { policy, reader } = apiStateOf(context);
    const reads = new Map<string, Promise<ExecutedRead>>();
    try {
      const query = plans.directQuery(operation, fragments, variables, policy.role);
      if (!query || hasWrappedResolver(query)) return undefined;
      for (const { selected, prepared } of query) {
        if (prepared) reads.set(selected.key, prepared.run(variables, policy, sessionOf(context)));
      }
      // Waiting for them all first means that one read's failure cannot leave another's rejection unhandled.
      if (reads.size > 1) await Promise.allSettled(reads.values());
      const data: Row = {};
      for (const { selected, shape } of query) {
        const read = await reads.get(selected.key);
        data[selected.key] = shape(read?.result ?? null, read?.criteria ?? []);
      }
      return { data };
    } catch {
      // The resolvers take over these reads, failed ones included, so that no statement runs twice.
      reader.reuse(operation, reads);
      return undefined;
    }
  }

  /** An Apollo plugin that watches fields does so by wrapping their resolvers, which then have to be called. */
  function hasWrappedResolver(query: DirectQuery): boolean {
    return query.some(({ selected: { field } }) => field && field.resolve !== rootResolvers.get(field));
  }

  /**
   * Runs all the fields of a mutation in one unit of work, which is one transaction on the tenant's database.
   *
   * 1. GraphQL calls the root fields' resolvers one after another (write/mutation-resolvers.ts, or the app's own).
   *    Every statement that they make, through `context.db` too, joins the unit. The first begins the transaction.
   * 2. If any field reports an error, even while its result is being read back, the unit rolls back and `data` is null.
   *    Later root fields still run, and are rolled back too, unless the error makes a non-null root field null.
   * 3. Otherwise `session.unit` commits when its callback returns. The session then hands the changed rows to
   *    subscribers and the published events to their handlers.
   * 4. Only then is the result returned, so a client is never told of a write that did not commit. A commit that fails
   *    becomes the operation's error.
   *
   * If a unit is already open, as it is for a request with an `Idempotency-Key`, this one is a savepoint in it, and the
   * commit is that of the outer unit.
   */
  async function runMutation(request: OperationRequest): Promise<ExecutionResult> {
    try {
      return await sessionOf(request.context).unit(async () => {
        const result = await runResolvers(request);
        if (result.errors) throw new MutationFailed('data' in result ? { errors: result.errors, data: null } : result);
        await runDeferredDelete(request.context);
        return result;
      });
    } catch (error) {
      return error instanceof MutationFailed ? error.result : { errors: asErrors(error), data: null };
    }
  }

  /** Runs the operation with graphql-js. The resolvers of generated fields get their rows from read/reader.ts. */
  function runResolvers({ document, operationName, variables, context }: OperationRequest) {
    return executeGraphQL({ schema, document, operationName, variableValues: variables, contextValue: context });
  }

  function check(request: Omit<OperationRequest, 'context'>): GraphQLError[] | undefined {
    try {
      checkLimits(request);
      return undefined;
    } catch (error) {
      return asErrors(error);
    }
  }

  /**
   * Throws if the operation is over a limit. Returns `undefined` if the document has no such operation, which is left
   * for GraphQL to report.
   */
  function checkLimits({ document, operationName, variables }: Omit<OperationRequest, 'context'>) {
    const measured = measuredOperations.get(document)?.get(operationName) ?? measure(document, operationName);
    measured?.checkVariables(variables ?? {});
    return measured;
  }

  function measure(
    document: DocumentNode,
    operationName: OperationRequest['operationName'],
  ): MeasuredOperation | undefined {
    const operation = getOperationAST(document, operationName);
    if (!operation) return undefined;
    const fragments = Object.create(null) as Fragments;
    for (const node of document.definitions) {
      if (node.kind === Kind.FRAGMENT_DEFINITION) fragments[node.name.value] = node;
    }
    const measured = { operation, fragments, checkVariables: measureOperation(schema, operation, fragments, limits) };
    const byName = measuredOperations.get(document) ?? new Map<unknown, MeasuredOperation>();
    measuredOperations.set(document, byName.set(operationName, measured));
    return measured;
  }

  return { execute, check };
}

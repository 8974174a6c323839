import {
  execute,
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
import type { Row } from '../../project/untyped-client.js';
import { measureOperation } from './measure-operation.js';
import type { DirectQuery } from '../read/direct-query.js';
import type { PlanCache } from '../read/plan-cache.js';
import type { Fragments, Variables } from '../read/field-collector.js';
import type { ExecutedRead } from '../read/reader.js';
import { apiStateOf } from './api-state.js';
import type { OperationRequest } from '../tenant-api.js';
import { runDeferredDelete } from '../write/deferred-delete.js';

interface Measured {
  readonly operation: OperationDefinitionNode;
  readonly fragments: Fragments;
  readonly checkVariables: (variables: Variables) => void;
}

/** Carries a mutation's field errors out of its unit of work, which rolls back. */
class MutationFailed extends Error {
  readonly result: ExecutionResult;

  constructor(result: ExecutionResult) {
    super('The mutation failed.');
    this.result = result;
  }
}

const asErrors = (error: unknown) => [error instanceof GraphQLError ? error : locatedError(error, undefined)];

/** Runs operations against the tenant schema. */
export class Executor {
  readonly #schema: GraphQLSchema;
  readonly #plans: PlanCache;
  readonly #limits: Limits;
  readonly #measured = new WeakMap<DocumentNode, Map<unknown, Measured>>();
  readonly #rootResolvers: ReadonlyMap<unknown, unknown>;

  constructor(schema: GraphQLSchema, plans: PlanCache, limits: Limits) {
    this.#schema = schema;
    this.#plans = plans;
    this.#limits = limits;
    this.#rootResolvers = new Map(
      Object.values(schema.getQueryType()?.getFields() ?? {}).map((field) => [field, field.resolve]),
    );
  }

  check(request: Omit<OperationRequest, 'context'>): GraphQLError[] | undefined {
    try {
      this.#admit(request);
      return undefined;
    } catch (error) {
      return asErrors(error);
    }
  }

  async execute(request: OperationRequest): Promise<ExecutionResult> {
    let measured;
    try {
      measured = this.#admit(request);
    } catch (error) {
      return { errors: asErrors(error) };
    }
    const kind = measured?.operation.operation;
    if (kind === OperationTypeNode.MUTATION) return this.#mutate(request);
    return (
      (measured && kind === OperationTypeNode.QUERY && (await this.#queryDirectly(request, measured))) ||
      this.#resolve(request)
    );
  }

  /** Throws if the operation is over a limit. One that the document lacks is left for GraphQL to report. */
  #admit({ document, operationName, variables }: Omit<OperationRequest, 'context'>): Measured | undefined {
    let measured = this.#measured.get(document)?.get(operationName);
    if (!measured) {
      const operation = getOperationAST(document, operationName);
      if (!operation) return undefined;
      const fragments = Object.create(null) as Fragments;
      for (const node of document.definitions)
        if (node.kind === Kind.FRAGMENT_DEFINITION) fragments[node.name.value] = node;
      measured = {
        operation,
        fragments,
        checkVariables: measureOperation(this.#schema, operation, fragments, this.#limits),
      };
      this.#measured.set(
        document,
        (this.#measured.get(document) ?? new Map<unknown, Measured>()).set(operationName, measured),
      );
    }
    measured.checkVariables(variables ?? {});
    return measured;
  }

  #resolve({
    document,
    operationName,
    variables,
    context,
  }: OperationRequest): ExecutionResult | Promise<ExecutionResult> {
    return execute({ schema: this.#schema, document, operationName, variableValues: variables, contextValue: context });
  }

  async #mutate(request: OperationRequest): Promise<ExecutionResult> {
    try {
      return await sessionOf(request.context).unit(async () => {
        const result = await this.#resolve(request);
        if (result.errors) throw new MutationFailed('data' in result ? { errors: result.errors, data: null } : result);
        await runDeferredDelete(request.context);
        return result;
      });
    } catch (error) {
      return error instanceof MutationFailed ? error.result : { errors: asErrors(error), data: null };
    }
  }

  /** A plugin that watches fields wraps their resolvers, and then they must run. */
  #isWatched(direct: DirectQuery): boolean {
    return direct.some(({ selected: { field } }) => field && field.resolve !== this.#rootResolvers.get(field));
  }

  /** Answers without resolvers if nothing goes wrong. Otherwise GraphQL reports it, from the reads already made. */
  async #queryDirectly({ variables: given, context }: OperationRequest, { operation, fragments }: Measured) {
    const { coerced: variables } = getVariableValues(this.#schema, operation.variableDefinitions ?? [], given ?? {}, {
      maxErrors: 1,
    });
    if (!variables) return undefined;
    const { policy, reader } = apiStateOf(context);
    const started = new Map<string, Promise<ExecutedRead>>();
    try {
      const direct = this.#plans.variant(operation, fragments, variables, policy.role).direct(this.#schema, operation);
      if (!direct || this.#isWatched(direct)) return undefined;
      for (const { selected, prepared } of direct)
        if (prepared) started.set(selected.key, reader.run(prepared, variables));
      if (started.size > 1) await Promise.allSettled(started.values());
      const data: Row = {};
      for (const { selected, shape } of direct) {
        const run = await started.get(selected.key);
        data[selected.key] = shape(run?.result ?? null, run?.criteria ?? []);
      }
      return { data };
    } catch {
      reader.started = { operation, runs: started };
      return undefined;
    }
  }
}

import { ApolloServer, type ApolloServerOptionsWithGateway, type ApolloServerPlugin } from '@apollo/server';
import {
  ApolloServerPluginCacheControlDisabled,
  ApolloServerPluginInlineTraceDisabled,
  ApolloServerPluginLandingPageDisabled,
} from '@apollo/server/plugin/disabled';
import {
  type DocumentNode,
  type ExecutionResult,
  type GraphQLError,
  type GraphQLSchema,
  type ValidationRule,
  OperationTypeNode,
} from 'graphql';
import type { Log } from '../../project/context.js';
import type { Project } from '../../project/project.js';
import { DocumentCache } from './document-cache.js';
import { REQUEST_STATE, type HasRequestState } from '../request-state.js';
import { badRequest, presentError } from '../../runtime/present-error.js';
import { rewordApolloError } from './reword-apollo-error.js';

/** A parsed and validated operation, as Apollo Server hands it over. */
export interface ParsedOperation<Context> {
  readonly document: DocumentNode;
  readonly source: string;
  readonly operationName: string | undefined;
  readonly variables: Record<string, unknown> | undefined;
  readonly context: Context & HasRequestState;
  readonly setHeader: (name: string, value: string) => void;
}

interface ApolloParts<Context extends object> {
  readonly schema: GraphQLSchema;
  readonly execute: (operation: ParsedOperation<Context>) => ExecutionResult | Promise<ExecutionResult>;
  readonly plugins: readonly ApolloServerPlugin<Context>[];
  readonly introspection: boolean;
  readonly maxTokens: number;
  readonly validationRules?: ValidationRule[];
  readonly project: Project;
  readonly log: Log;
}

type Gateway = ApolloServerOptionsWithGateway<object>['gateway'];
type Executor = NonNullable<Awaited<ReturnType<Gateway['load']>>['executor']>;

/** Persisted queries are kept per tenant by a plugin, so Apollo Server's own store for them stays empty. */
const NO_CACHE = {
  get: () => Promise.resolve(undefined),
  set: () => Promise.resolve(),
  delete: () => Promise.resolve(false),
};

/** Apollo Server answers what most hooks throw with a bare 500, and hands the error itself over only here. */
const KEEP_FAILURE: ApolloServerPlugin = {
  unexpectedErrorProcessingRequest({ requestContext: { contextValue }, error }) {
    (contextValue as HasRequestState)[REQUEST_STATE].failure = error;
    return Promise.resolve();
  },
};

/** Starts an Apollo Server that parses, validates and runs plugins as usual, and leaves execution to `execute`. */
export async function startApollo<Context extends object>(parts: ApolloParts<Context>): Promise<ApolloServer<Context>> {
  const { schema, plugins, introspection, maxTokens, validationRules, log } = parts;
  const apollo = new ApolloServer<Context>({
    // A gateway is Apollo Server's one public way to replace its executor.
    gateway: {
      onSchemaLoadOrUpdate(listener) {
        listener({ apiSchema: schema, coreSupergraphSdl: '' });
        return () => undefined;
      },
      load: () => Promise.resolve({ executor: executorOf(parts) }),
      stop: () => Promise.resolve(),
    },
    plugins: [...plugins, ...defaultsTurnedOff(plugins), KEEP_FAILURE],
    introspection,
    parseOptions: { maxLexicalTokens: maxTokens, maxComments: maxTokens },
    validationRules,
    documentStore: new DocumentCache(),
    persistedQueries: { cache: NO_CACHE },
    // No credential is ambient, a POST must be JSON and a GET cannot write, so a forged request can do nothing.
    csrfPrevention: false,
    includeStacktraceInErrorResponses: false,
    stopOnTerminationSignals: false,
    stringifyResult: (result) => JSON.stringify(result),
    formatError: (formatted, error) => rewordApolloError(formatted, error, parts),
    logger: loggerOf(log),
  });
  await apollo.start();
  return apollo;
}

function executorOf<Context extends object>({ execute, project }: ApolloParts<Context>): Executor {
  return async ({ document, source, operation, request, response, context: untyped }) => {
    const context = untyped as Context & HasRequestState;
    const state = context[REQUEST_STATE];
    state.operation = operation;
    const { kind } = state;
    let result: ExecutionResult;
    try {
      if (kind === OperationTypeNode.SUBSCRIPTION && !state.startSubscription) {
        throw badRequest('Subscriptions run over a WebSocket at this address, with the graphql-ws protocol.');
      }
      const { operationName, variables } = request;
      const setHeader = (name: string, value: string) => response?.http?.headers.set(name, value);
      // Apollo Server reads `Accept` only after execution, and would answer a mutation that has committed with a 406.
      if (kind === OperationTypeNode.MUTATION && !state.request.headers.accept?.includes('graphql-response+json')) {
        setHeader('content-type', 'application/json; charset=utf-8');
      }
      result = await execute({ document, source, operationName, variables, context, setHeader });
    } catch (error) {
      result = { data: null, errors: [error as GraphQLError] };
    }
    if (!result.errors) return result;
    const errors = result.errors.map((error) => presentError(error, { project, log: state.log }));
    state.errorCode = errors[0]?.extensions.code as string | undefined;
    return { ...result, errors };
  };
}

/** Apollo Server adds these unless told not to. They cost time on each request, so an app has them only by asking. */
function defaultsTurnedOff(plugins: readonly object[]): ApolloServerPlugin[] {
  const idOf = (plugin: object) => (plugin as { __internal_plugin_id__?: string }).__internal_plugin_id__;
  return [
    ApolloServerPluginCacheControlDisabled(),
    ApolloServerPluginInlineTraceDisabled(),
    ApolloServerPluginLandingPageDisabled(),
  ].filter((off) => !plugins.some((plugin) => idOf(plugin) === idOf(off)));
}

/** A failure is logged with its request's id, so Apollo Server's own line about it, which has none, is left out. */
function loggerOf(log: Log): NonNullable<ApolloServerOptionsWithGateway<object>['logger']> {
  return {
    debug: (message: string) => log.debug(message),
    info: (message: string) => log.info(message),
    warn: (message: string) => log.warn(message),
    error(message: unknown) {
      if (!String(message).startsWith('Unexpected error processing request')) log.error(String(message));
    },
  };
}

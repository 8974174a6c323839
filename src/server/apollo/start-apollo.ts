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
import { presentError } from '../../runtime/present-error.js';
import { badRequest } from '../request-errors.js';
import { TRACKED_REQUEST, type HasTrackedRequest } from '../tracked-request.js';
import { DocumentCache } from './document-cache.js';
import { rewordApolloError } from './reword-apollo-error.js';

/** A parsed and validated operation, as Apollo Server hands it over. */
export interface ParsedOperation<Context> {
  readonly document: DocumentNode;
  /** The text of the document. */
  readonly source: string;
  readonly operationName: string | undefined;
  readonly variables: Record<string, unknown> | undefined;
  readonly context: Context & HasTrackedRequest;
  /** Sets a header of the HTTP response. */
  readonly setHeader: (name: string, value: string) => void;
}

interface ApolloOptions<Context extends object> {
  readonly schema: GraphQLSchema;
  /** Runs the operation. It need not mask its errors, and it may throw. */
  readonly execute: (operation: ParsedOperation<Context>) => ExecutionResult | Promise<ExecutionResult>;
  readonly plugins: readonly ApolloServerPlugin<Context>[];
  readonly introspection: boolean;
  /** The most tokens, and the most comments, that a document may have. */
  readonly maxTokens: number;
  readonly validationRules?: ValidationRule[];
  readonly project: Project;
  readonly log: Log;
}

type Gateway = ApolloServerOptionsWithGateway<object>['gateway'];
type Executor = NonNullable<Awaited<ReturnType<Gateway['load']>>['executor']>;

/**
 * Apollo Server's own store of persisted queries would be shared by all tenants, so it is given one that keeps nothing.
 * `tenantCachesPlugin` keeps them by tenant instead.
 */
const NO_CACHE = {
  get: () => Promise.resolve(undefined),
  set: () => Promise.resolve(),
  delete: () => Promise.resolve(false),
};

/**
 * When a plugin throws from most hooks, Apollo Server answers with a bare 500, and shows the error itself only to this
 * hook. It is kept in the `TrackedRequest`, so that the route can answer with its code and status, or log it.
 */
const KEEP_FAILURE: ApolloServerPlugin = {
  unexpectedErrorProcessingRequest({ requestContext: { contextValue }, error }) {
    (contextValue as HasTrackedRequest)[TRACKED_REQUEST].failure = error;
    return Promise.resolve();
  },
};

/**
 * Starts an Apollo Server as both the tenant API and the admin API need it. It parses, validates and runs plugins as
 * usual, but leaves execution to `options.execute`, and masks the errors that come back.
 */
export async function startApollo<Context extends object>(
  options: ApolloOptions<Context>,
): Promise<ApolloServer<Context>> {
  const { schema, plugins, introspection, maxTokens, validationRules, log } = options;
  const apollo = new ApolloServer<Context>({
    // There is no federation here. Posing as a gateway is the only public way to replace Apollo Server's executor.
    gateway: {
      onSchemaLoadOrUpdate(listener) {
        listener({ apiSchema: schema, coreSupergraphSdl: '' });
        return () => undefined;
      },
      load: () => Promise.resolve({ executor: executorOf(options) }),
      stop: () => Promise.resolve(),
    },
    plugins: [...plugins, ...defaultsTurnedOff(plugins), KEEP_FAILURE],
    introspection,
    parseOptions: { maxLexicalTokens: maxTokens, maxComments: maxTokens },
    validationRules,
    documentStore: new DocumentCache(),
    persistedQueries: { cache: NO_CACHE },
    // A request that another site forges can do nothing: no credential is a cookie that the browser would add, a POST
    // must be JSON, and a GET cannot run a mutation.
    csrfPrevention: false,
    includeStacktraceInErrorResponses: false,
    stopOnTerminationSignals: false,
    stringifyResult: (result) => JSON.stringify(result),
    formatError: (formatted, error) => rewordApolloError(formatted, error, options),
    logger: loggerOf(log),
  });
  await apollo.start();
  return apollo;
}

/** What Apollo Server calls once an operation is valid. It calls `execute`, and makes its errors fit for the caller. */
function executorOf<Context extends object>({ execute, project }: ApolloOptions<Context>): Executor {
  return async ({ document, source, operation, request, response, context: untyped }) => {
    const context = untyped as Context & HasTrackedRequest;
    const tracked = context[TRACKED_REQUEST];
    tracked.operation = operation;
    const { kind } = tracked;
    let result: ExecutionResult;
    try {
      if (kind === OperationTypeNode.SUBSCRIPTION && !tracked.startSubscription) {
        throw badRequest('Subscriptions run over a WebSocket at this address, with the graphql-ws protocol.');
      }
      const { operationName, variables } = request;
      const setHeader = (name: string, value: string) => response?.http?.headers.set(name, value);
      // Apollo Server looks at `Accept` only after execution, and answers 406 if it can satisfy none of it. A mutation
      // has committed by then, and its client would take it for refused. With the type already set, it does not look.
      if (kind === OperationTypeNode.MUTATION && !tracked.request.headers.accept?.includes('graphql-response+json')) {
        setHeader('content-type', 'application/json; charset=utf-8');
      }
      result = await execute({ document, source, operationName, variables, context, setHeader });
    } catch (error) {
      result = { data: null, errors: [error as GraphQLError] };
    }
    if (!result.errors) return result;
    const errors = result.errors.map((error) => presentError(error, { project, log: tracked.log }));
    tracked.errorCode = errors[0]?.extensions.code as string | undefined;
    return { ...result, errors };
  };
}

/**
 * Apollo Server installs these three plugins unless it is told not to. They cost time on each request, so each is
 * turned off, unless the app has installed it: Apollo Server refuses a plugin together with its "disabled" twin.
 */
function defaultsTurnedOff(plugins: readonly object[]): ApolloServerPlugin[] {
  const idOf = (plugin: object) => (plugin as { __internal_plugin_id__?: string }).__internal_plugin_id__;
  return [
    ApolloServerPluginCacheControlDisabled(),
    ApolloServerPluginInlineTraceDisabled(),
    ApolloServerPluginLandingPageDisabled(),
  ].filter((off) => !plugins.some((plugin) => idOf(plugin) === idOf(off)));
}

/**
 * Sends Apollo Server's own lines to the log, except the one about a failed request. That failure is logged elsewhere,
 * together with the request's id, which Apollo Server's line lacks.
 */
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

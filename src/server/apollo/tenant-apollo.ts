import type { ApolloServer } from '@apollo/server';
import { type ExecutionResult, OperationTypeNode } from 'graphql';
import { sessionOf } from '../../access/context-session.js';
import { limitsOf } from '../../api/limits.js';
import type { ExecutedStatement } from '../../database/session.js';
import type { Context } from '../../project/context.js';
import type { Runtime } from '../../runtime/runtime.js';
import { traceStatement } from '../telemetry/tracing.js';
import { type HasTrackedRequest, TRACKED_REQUEST } from '../tracked-request.js';
import { documentLimitsRule } from './document-limits-rule.js';
import { executeIdempotently } from './execute-idempotently.js';
import { pluginErrorsPlugin } from './plugin-errors-plugin.js';
import { sandboxPlugin } from './sandbox-plugin.js';
import { type ParsedOperation, startApollo } from './start-apollo.js';
import { starterQuery } from './starter-query.js';
import { tenantCachesPlugin } from './tenant-caches-plugin.js';

const MAX_SHOWN_STATEMENTS = 1000;

/**
 * Starts the one Apollo Server that serves every tenant, over both HTTP and WebSockets. A request gets here with its
 * tenant and caller already in its context. Apollo Server parses and validates it, runs the app's plugins, and calls
 * `execute` below, which is where a request leaves the server layer for `src/api`.
 */
export function startTenantApollo({ api, fleet, log }: Runtime): Promise<ApolloServer<Context>> {
  const { project, settings } = fleet;
  const { plugins = [] } = project.config;
  const limits = limitsOf(project.config);
  const secrets = [settings.secret, ...settings.previousSecrets];

  function execute(operation: ParsedOperation<Context>): Promise<ExecutionResult> {
    const { kind, request, startSubscription } = operation.context[TRACKED_REQUEST];
    const key = request.headers['idempotency-key'];
    const sql = watchStatements(operation.context, settings.production);

    let result: Promise<ExecutionResult>;
    if (kind === OperationTypeNode.SUBSCRIPTION && startSubscription) {
      result = startSubscription(operation);
    } else if (kind === OperationTypeNode.MUTATION && typeof key === 'string') {
      result = executeIdempotently(api, operation, { key, secrets });
    } else {
      // The usual way, for a query or a mutation. The API runs a mutation as one unit of work, and commits it.
      result = api.execute(operation);
    }
    return sql ? result.then((answer) => ({ ...answer, extensions: { ...answer.extensions, sql } })) : result;
  }

  return startApollo<Context>({
    schema: api.schema,
    execute,
    plugins: [
      tenantCachesPlugin(),
      ...(plugins.length > 0 ? [pluginErrorsPlugin(project), ...plugins] : []),
      ...(settings.explorer ? [sandboxPlugin(starterQuery(api.schema, project))] : []),
    ],
    introspection: settings.explorer,
    maxTokens: limits.tokens,
    validationRules: [documentLimitsRule(limits)],
    project,
    log,
  });
}

/**
 * Listens to the request's SQL statements, if anyone wants them. A traced request gets a span for each. Outside
 * production, a developer can also ask to see them in the response, with the header `Rowhouse-Trace: sql`; only then
 * does this return a list, which fills as the statements run.
 */
function watchStatements(context: Context & HasTrackedRequest, production: boolean): object[] | undefined {
  const { request, span } = context[TRACKED_REQUEST];
  const shown: object[] | undefined = !production && request.headers['rowhouse-trace'] === 'sql' ? [] : undefined;
  if (!shown && !span) return undefined;

  sessionOf(context).onStatement = (statement) => {
    if (span) traceStatement(span, context.tenant, statement);
    if (shown && shown.length < MAX_SHOWN_STATEMENTS) shown.push(describe(statement));
  };
  return shown;
}

/** Describes a statement in values that JSON can hold, which big integers and bytes are not. */
function describe({ sql, values, milliseconds }: ExecutedStatement): object {
  const parameters = JSON.stringify(values, (_key, value: unknown) => {
    if (typeof value === 'bigint') return String(value);
    return value instanceof Uint8Array ? Buffer.from(value).toString('base64') : value;
  });
  return { sql, parameters: JSON.parse(parameters) as unknown, milliseconds: Number(milliseconds.toFixed(3)) };
}

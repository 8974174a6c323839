import type { ApolloServer } from '@apollo/server';
import { type ExecutionResult, OperationTypeNode } from 'graphql';
import { sessionOf } from '../../access/context-session.js';
import { limitsOf } from '../../api/limits.js';
import type { ExecutedStatement } from '../../database/session.js';
import type { Context } from '../../project/context.js';
import { type ParsedOperation, startApollo } from './start-apollo.js';
import { documentLimitsRule } from './document-limits-rule.js';
import { REQUEST_STATE } from '../request-state.js';
import { executeIdempotently } from './execute-idempotently.js';
import { pluginErrorsPlugin } from './plugin-errors-plugin.js';
import type { Runtime } from '../../runtime/runtime.js';
import { sandboxPlugin } from './sandbox-plugin.js';
import { starterQuery } from './starter-query.js';
import { tenantCachesPlugin } from './tenant-caches-plugin.js';
import { traceStatement } from '../telemetry/tracing.js';

const MAX_SHOWN_STATEMENTS = 1000;

/** The one Apollo Server that serves every tenant. */
export function startTenantApollo({ api, fleet, log }: Runtime): Promise<ApolloServer<Context>> {
  const { project, settings } = fleet;
  const { plugins = [] } = project.config;
  const limits = limitsOf(project.config);
  const secrets = [settings.secret, ...settings.previousSecrets];

  function run(operation: ParsedOperation<Context>): Promise<ExecutionResult> {
    const state = operation.context[REQUEST_STATE];
    if (state.startSubscription && state.kind === OperationTypeNode.SUBSCRIPTION) {
      return state.startSubscription(operation);
    }
    const key = state.request.headers['idempotency-key'];
    if (typeof key !== 'string' || state.kind !== OperationTypeNode.MUTATION) return api.execute(operation);
    const errors = api.check(operation);
    return errors
      ? Promise.resolve({ errors })
      : executeIdempotently(operation, { key, secrets, execute: () => api.execute(operation) });
  }

  function execute(operation: ParsedOperation<Context>): Promise<ExecutionResult> {
    const { request, span } = operation.context[REQUEST_STATE];
    const showSql = !settings.production && request.headers['rowhouse-trace'] === 'sql';
    if (!showSql && !span) return run(operation);

    const sql: object[] = [];
    sessionOf(operation.context).onStatement = (statement) => {
      if (span) traceStatement(span, operation.context.tenant, statement);
      if (showSql && sql.length < MAX_SHOWN_STATEMENTS) sql.push(describe(statement));
    };
    return run(operation).then((result) =>
      showSql ? { ...result, extensions: { ...result.extensions, sql } } : result,
    );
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

function describe({ sql, values, milliseconds }: ExecutedStatement): object {
  const parameters = JSON.stringify(values, (_key, value: unknown) => {
    if (typeof value === 'bigint') return String(value);
    return value instanceof Uint8Array ? Buffer.from(value).toString('base64') : value;
  });
  return { sql, parameters: JSON.parse(parameters) as unknown, milliseconds: Number(milliseconds.toFixed(3)) };
}

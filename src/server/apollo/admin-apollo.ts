import type { ApolloServer } from '@apollo/server';
import { execute } from 'graphql';
import type { AdminContext } from '../../admin/admin-module.js';
import { createAdminSchema } from '../../admin/admin-schema.js';
import type { Traffic } from '../../admin/traffic.js';
import type { Runtime } from '../../runtime/runtime.js';
import { startApollo } from './start-apollo.js';

const MAX_TOKENS = 100_000;

/**
 * Starts the Apollo Server behind `/admin/graphql`. It runs the schema from `src/admin` with GraphQL's own executor,
 * and none of the app's plugins. The route has checked the admin token before a request gets here.
 */
export function startAdminApollo({ fleet, api, log }: Runtime, traffic: Traffic): Promise<ApolloServer<AdminContext>> {
  const schema = createAdminSchema({ ...fleet, actor: 'admin' }, { traffic, api });
  return startApollo<AdminContext>({
    schema,
    execute: ({ document, operationName, variables, context }) =>
      execute({ schema, document, operationName, variableValues: variables, contextValue: context }),
    plugins: [],
    introspection: true,
    maxTokens: MAX_TOKENS,
    project: fleet.project,
    log,
  });
}

import type { ApolloServerPlugin, GraphQLRequestListener } from '@apollo/server';
import type { GraphQLError } from 'graphql';
import type { Context } from '../../project/context.js';
import type { Project } from '../../project/project.js';
import { isRowhouseError, presentError } from '../../runtime/present-error.js';

/**
 * Treats an error from one of the app's own Apollo plugins like an error from a resolver. A `RowhouseError` keeps its
 * message, code and HTTP status, and an unexpected error is logged and masked. Without this, Apollo Server would send
 * the message of whatever a plugin throws from `didResolveOperation`.
 */
export function pluginErrorsPlugin(project: Project): ApolloServerPlugin<Context> {
  const listener: GraphQLRequestListener<Context> = {
    didEncounterErrors({ errors, response, contextValue: { log } }) {
      const [error] = errors;
      // An error that has `extensions.http` is Apollo Server's own, or has been presented already.
      if (!error || error.extensions.http) return Promise.resolve();
      const deliberate = isRowhouseError(error.originalError);
      // This is for a code with no status of its own, such as `FORBIDDEN`, which Apollo Server would answer with a 500.
      if (deliberate) response.http.status = 400;
      // This hook has no way to return an error, but Apollo Server goes on to send this very array.
      if (deliberate || !error.extensions.code) (errors as GraphQLError[])[0] = presentError(error, { project, log });
      return Promise.resolve();
    },
  };
  return {
    requestDidStart(requestContext) {
      // What a plugin writes to `logger` then carries the request's id and tenant.
      Object.assign(requestContext, { logger: requestContext.contextValue.log });
      return Promise.resolve(listener);
    },
  };
}

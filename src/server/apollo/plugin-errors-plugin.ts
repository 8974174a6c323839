import type { ApolloServerPlugin, GraphQLRequestListener } from '@apollo/server';
import type { GraphQLError } from 'graphql';
import type { Context } from '../../project/context.js';
import type { Project } from '../../project/project.js';
import { isRowhouseError, presentError } from '../../runtime/present-error.js';

/** Treats what an app's plugin throws as a resolver's error is treated: masked, or with its own HTTP status. */
export function pluginErrorsPlugin(project: Project): ApolloServerPlugin<Context> {
  const listener: GraphQLRequestListener<Context> = {
    didEncounterErrors({ errors, response, contextValue: { log } }) {
      const [error] = errors;
      if (!error || error.extensions.http) return Promise.resolve();
      const deliberate = isRowhouseError(error.originalError);
      if (deliberate) response.http.status = 400;
      // Apollo Server goes on to send this very list.
      if (deliberate || !error.extensions.code) (errors as GraphQLError[])[0] = presentError(error, { project, log });
      return Promise.resolve();
    },
  };
  return {
    requestDidStart(requestContext) {
      Object.assign(requestContext, { logger: requestContext.contextValue.log });
      return Promise.resolve(listener);
    },
  };
}

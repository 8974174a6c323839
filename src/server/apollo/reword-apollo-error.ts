import type { GraphQLFormattedError } from 'graphql';
import type { Log } from '../../project/context.js';
import type { Project } from '../../project/project.js';
import { formatError, type HttpHead, isGraphQLError, isRowhouseError } from '../../runtime/present-error.js';

interface Parts {
  readonly introspection: boolean;
  readonly maxTokens: number;
  readonly project: Project;
  readonly log: Log;
}

const exceeded = (limit: string) => ({ message: `The query ${limit}.`, extensions: { code: 'LIMIT_EXCEEDED' } });

/** Sees to the errors that arise outside execution: those of parsing and validation, and Apollo Server's own. */
export function rewordApolloError(
  formatted: GraphQLFormattedError,
  error: unknown,
  { maxTokens, introspection, project, log }: Parts,
): GraphQLFormattedError {
  const { message, extensions } = formatted;
  if (!isGraphQLError(error)) {
    return message === 'Internal server error'
      ? { message: `${message}.`, extensions }
      : formatError(error, { project, log });
  }
  // Apollo Server gives no code to its refusals of a persisted query.
  if (!error.extensions.code && (error.extensions.http as HttpHead | undefined)?.status === 400) {
    return { ...formatted, extensions: { ...extensions, code: 'BAD_REQUEST' } };
  }
  if (extensions?.code === 'GRAPHQL_PARSE_FAILED') {
    if (message.endsWith('tokens. Parsing aborted.')) return exceeded(`has more than the limit of ${maxTokens} tokens`);
    if (message.endsWith('comments. Parsing aborted.'))
      return exceeded(`has more than the limit of ${maxTokens} comments`);
    if (message.includes('call stack')) return exceeded('is nested too deeply to parse');
  }
  if (extensions?.code === 'GRAPHQL_VALIDATION_FAILED') {
    if (isRowhouseError(error.originalError)) return { message, extensions: error.originalError.extensions };
    if (message === 'Validation aborted.') return exceeded('repeats too many fields to be validated');
    // Suggestions would give the schema away a name at a time.
    if (!introspection) return { ...formatted, message: message.replace(/ Did you mean [^?]*\?$/, '') };
  }
  return formatted;
}

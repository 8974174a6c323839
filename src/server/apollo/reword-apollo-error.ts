import type { GraphQLFormattedError } from 'graphql';
import type { Log } from '../../project/context.js';
import type { Project } from '../../project/project.js';
import { formatError, type HttpHead, isGraphQLError, isRowhouseError } from '../../runtime/present-error.js';

interface RewordOptions {
  readonly introspection: boolean;
  readonly maxTokens: number;
  readonly project: Project;
  readonly log: Log;
}

const exceeded = (limit: string) => ({ message: `The query ${limit}.`, extensions: { code: 'LIMIT_EXCEEDED' } });

/**
 * Apollo Server's `formatError`, the last to see an error before it is sent. Errors from execution have been presented
 * by then, and pass unchanged. This gives Rowhouse's codes and wording to the rest: those from parsing, from validation
 * and from Apollo Server itself. The libraries give most of them no code of their own, so they are told by their text.
 */
export function rewordApolloError(
  formatted: GraphQLFormattedError,
  error: unknown,
  { maxTokens, introspection, project, log }: RewordOptions,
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
    // With introspection off, GraphQL's suggestions would still give the schema away, one name at a time.
    if (!introspection) return { ...formatted, message: message.replace(/ Did you mean [^?]*\?$/, '') };
  }
  return formatted;
}

import { GraphQLError, type GraphQLFormattedError, Kind } from 'graphql';
import { explainDatabaseError } from '../database/errors/explain-error.js';
import { RowhouseError } from '../errors.js';
import type { Log } from '../project/context.js';
import type { Project } from '../project/project.js';

interface PresentOptions {
  readonly project: Project;
  readonly log: Log;
}

/**
 * The status and headers that an error asks of the HTTP response. They travel in the error's `extensions.http`, where
 * Apollo Server reads them and removes them.
 */
export interface HttpHead {
  readonly status?: number;
  readonly headers?: Map<string, string>;
}

// An app's code may have loaded another copy of either class, for which `instanceof` fails, so these also go by name.
export const isRowhouseError = (error: unknown): error is RowhouseError =>
  error instanceof RowhouseError || (error as Error | null | undefined)?.name === 'RowhouseError';
export const isGraphQLError = (error: unknown): error is GraphQLError =>
  Object.prototype.toString.call(error) === '[object GraphQLError]';

/** The message with which a scalar or enum type refuses a value. GraphQL gives these errors no code or class. */
const REFUSED_VALUE = /^(\w+|Enum "\w+") cannot represent /;

/**
 * Turns whatever was thrown into the error that a caller may see. Errors from resolvers and from Rowhouse's own checks
 * all pass through here on their way out, over HTTP, over a WebSocket and in `createTestTenant`.
 *
 * A `RowhouseError` or a `GraphQLError` keeps its message, a database's error is explained, and anything else is logged
 * and masked. The result's `originalError` is what was thrown, so that Apollo plugins can still report it.
 */
export function presentError(error: unknown, { project, log }: PresentOptions): GraphQLError {
  const located = isGraphQLError(error) ? error : undefined;
  let thrown = error;
  // GraphQL wraps what a resolver throws in an error with the same message, to add its place in the query. A wrapper
  // with a message of its own was made on purpose, and is kept.
  while (isGraphQLError(thrown) && thrown.originalError && thrown.message === thrown.originalError.message) {
    thrown = thrown.originalError;
  }
  const present = (message: string, extensions: Record<string, unknown>) =>
    new GraphQLError(message, {
      nodes: located?.nodes,
      path: located?.path,
      originalError: thrown as Error,
      extensions,
    });

  if (isGraphQLError(thrown)) {
    const inVariable = located?.nodes?.[0]?.kind === Kind.VARIABLE_DEFINITION;
    const inResult = located?.path !== undefined && REFUSED_VALUE.test(thrown.message);
    const code = inVariable ? 'BAD_USER_INPUT' : inResult ? 'UNREPRESENTABLE_VALUE' : 'INTERNAL_SERVER_ERROR';
    return present(thrown.message, { code, ...thrown.extensions });
  }

  const known = isRowhouseError(thrown) ? thrown : explainDatabaseError(thrown, project);
  if (!known) {
    log.error({ err: thrown, path: located?.path?.join('.') }, 'Unexpected error');
    return present('Internal server error.', { code: 'INTERNAL_SERVER_ERROR' });
  }
  if (known.code === 'TENANT_UNAVAILABLE') log.warn({ err: known.cause ?? thrown }, known.message);
  return present(known.message, { ...known.extensions, http: httpHeadOf(known) });
}

/** Presents an error and gives it as plain JSON, for the places where Apollo Server is not the one to send it. */
export function formatError(error: unknown, options: PresentOptions): GraphQLFormattedError {
  return splitError(presentError(error, options)).formatted;
}

/** Splits a presented error into the JSON for the response's body, and the status and headers that it asks for. */
export function splitError(error: GraphQLError): { formatted: GraphQLFormattedError; http: HttpHead | undefined } {
  const { http, ...extensions } = error.extensions;
  return { formatted: { ...error.toJSON(), extensions }, http: http as HttpHead | undefined };
}

function httpHeadOf({ status, retryAfter }: RowhouseError): HttpHead {
  const headers = new Map<string, string>();
  if (retryAfter !== undefined) headers.set('retry-after', String(Math.max(1, Math.ceil(retryAfter))));
  if (status === 401) headers.set('www-authenticate', 'Bearer');
  return status === undefined ? { headers } : { status, headers };
}

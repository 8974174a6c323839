import { GraphQLError, type GraphQLFormattedError, Kind } from 'graphql';
import { explainDatabaseError } from '../database/errors/explain-error.js';
import { RowhouseError } from '../errors.js';
import type { Log } from '../project/context.js';
import type { Project } from '../project/project.js';

interface Presenting {
  readonly project: Project;
  readonly log: Log;
}

/** What an error asks of the HTTP response. Apollo Server reads it from `extensions.http`, and removes it. */
export interface HttpHead {
  readonly status?: number;
  readonly headers?: Map<string, string>;
}

// These go by name too, as an app's code may have loaded another copy of either class.
export const isRowhouseError = (error: unknown): error is RowhouseError =>
  error instanceof RowhouseError || (error as Error | null | undefined)?.name === 'RowhouseError';
export const isGraphQLError = (error: unknown): error is GraphQLError =>
  Object.prototype.toString.call(error) === '[object GraphQLError]';

/** How a scalar or enum type refuses a value. GraphQL's own errors for that can be told only by their words. */
const REFUSED_VALUE = /^(\w+|Enum "\w+") cannot represent /;

/**
 * Turns whatever was thrown into the error that a caller may see. A `RowhouseError` or `GraphQLError` keeps its
 * message, a database's error is explained, and anything else is logged and masked. `originalError` is what was thrown.
 */
export function presentError(error: unknown, { project, log }: Presenting): GraphQLError {
  const located = isGraphQLError(error) ? error : undefined;
  let thrown = error;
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

/** `presentError` as plain JSON, for where Apollo Server does not send it. */
export function formatError(error: unknown, presenting: Presenting): GraphQLFormattedError {
  return splitError(presentError(error, presenting)).formatted;
}

/** Parts a presented error into its JSON and what it asks of the HTTP response. */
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

/** A fault in the HTTP request itself, with the code that Apollo Server gives such faults. */
export function badRequest(message: string, status = 400, code = 'BAD_REQUEST'): GraphQLError {
  return new GraphQLError(message, { extensions: { code, http: { status } } });
}

export function noSuchRoute(): RowhouseError {
  return new RowhouseError(
    'NOT_FOUND',
    "Nothing is served at this address. A tenant's API is /graphql on its own host; /admin is on any other host.",
    { status: 404 },
  );
}

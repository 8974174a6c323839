import { GraphQLError } from 'graphql';
import { RowhouseError } from '../errors.js';

/**
 * The error for a fault in the HTTP request itself, such as a body that is not JSON. It has the code that Apollo Server
 * gives such faults, so a client sees one code whichever of the two found the fault.
 */
export function badRequest(message: string, status = 400): GraphQLError {
  return new GraphQLError(message, { extensions: { code: 'BAD_REQUEST', http: { status } } });
}

/** The error for a path that does not exist, or that is not served on the request's host. */
export function noSuchRoute(): RowhouseError {
  return new RowhouseError(
    'NOT_FOUND',
    "Nothing is served at this address. A tenant's API is /graphql on its own host; /admin is on any other host.",
    { status: 404 },
  );
}

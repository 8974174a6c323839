import { RowhouseError } from '../../errors.js';

/** The sentence that tells a user what a connection string looks like. */
export const URL_FORMS = 'Use file:PATH or postgresql://USER:PASSWORD@HOST:PORT/DATABASE.';

/** The error for a connection string that cannot be used. Its message must not quote it, since it may hold a password. */
export function invalidUrl(message: string): RowhouseError {
  return new RowhouseError('BAD_USER_INPUT', message, { extensions: { field: 'databaseUrl' } });
}

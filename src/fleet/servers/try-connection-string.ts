import { RowhouseError } from '../../errors.js';

/**
 * Runs the first use of a connection string that a person has just given. A failure to connect then means that the
 * string is wrong, so it is thrown as BAD_USER_INPUT on `databaseUrl`, and not as an outage.
 */
export async function tryConnectionString<Result>(use: () => Promise<Result>): Promise<Result> {
  try {
    return await use();
  } catch (cause) {
    if (!(cause instanceof RowhouseError) || cause.code !== 'TENANT_UNAVAILABLE') throw cause;
    throw new RowhouseError('BAD_USER_INPUT', `That connection string does not work. ${cause.message}`, {
      extensions: { field: 'databaseUrl' },
      cause,
    });
  }
}

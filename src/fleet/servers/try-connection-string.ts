import { RowhouseError } from '../../errors.js';

/** Runs a first use of a connection string that a person gave, where a failure to connect is a fault in that input. */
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

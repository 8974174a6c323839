import { RowhouseError } from '../../errors.js';

/** How long a lookup or a poll waits for the catalog before it counts as failed. */
export const READ_TIMEOUT_MS = 5000;

/** The error that a caller gets when the catalog cannot be read. The `cause` is for the log alone. */
export function catalogUnavailable(cause: unknown): RowhouseError {
  return new RowhouseError('TENANT_UNAVAILABLE', 'The catalog of tenants cannot be read just now. Try again shortly.', {
    cause,
  });
}

/** Waits for a read of the catalog. If it fails or takes too long, throws an error that is safe to show a caller. */
export async function withReadTimeout<Result>(read: Promise<Result>): Promise<Result> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<never>((_, reject) => {
    timer = setTimeout(
      () => reject(new Error(`The catalog gave no answer in ${READ_TIMEOUT_MS} ms.`)),
      READ_TIMEOUT_MS,
    ).unref();
  });
  try {
    return await Promise.race([read, timeout]);
  } catch (cause) {
    throw catalogUnavailable(cause);
  } finally {
    clearTimeout(timer);
  }
}

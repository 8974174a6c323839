import { RowhouseError } from '../../errors.js';

export const READ_TIMEOUT_MS = 5000;

export function catalogUnavailable(cause: unknown): RowhouseError {
  return new RowhouseError('TENANT_UNAVAILABLE', 'The catalog of tenants cannot be read just now. Try again shortly.', {
    cause,
  });
}

/** Turns a read of the catalog that fails or hangs into an error that a caller can be shown. */
export async function withReadTimeout<Answer>(question: Promise<Answer>): Promise<Answer> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<never>((_, reject) => {
    timer = setTimeout(
      () => reject(new Error(`The catalog gave no answer in ${READ_TIMEOUT_MS} ms.`)),
      READ_TIMEOUT_MS,
    ).unref();
  });
  try {
    return await Promise.race([question, timeout]);
  } catch (cause) {
    throw catalogUnavailable(cause);
  } finally {
    clearTimeout(timer);
  }
}

import { RowhouseError } from '../../errors.js';

const MEGABYTES = 128;

/**
 * The most bytes that one statement of a request may return. On a much larger result, a database library throws where
 * nothing can catch the error, or the process runs out of memory. SQLite enforces it only in `readText`.
 */
export const LARGEST_ANSWER = MEGABYTES * 2 ** 20;

/** The error for a result that is over `LARGEST_ANSWER`. */
export function answerTooLarge(): RowhouseError {
  return new RowhouseError('LIMIT_EXCEEDED', `The answer is over ${MEGABYTES} MB. Ask for fewer rows or fields.`);
}

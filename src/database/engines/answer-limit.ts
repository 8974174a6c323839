import { RowhouseError } from '../../errors.js';

const MEGABYTES = 128;

/** For one statement of a request. Far past it, a driver throws where nothing can catch it, or the heap runs out. */
export const LARGEST_ANSWER = MEGABYTES * 2 ** 20;

export function answerTooLarge(): RowhouseError {
  return new RowhouseError('LIMIT_EXCEEDED', `The answer is over ${MEGABYTES} MB. Ask for fewer rows or fields.`);
}

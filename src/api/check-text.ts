import { RowhouseError } from '../errors.js';

/**
 * Refuses text from a request that the databases would not store or match as it was sent. PostgreSQL rejects the NUL
 * character and SQLite's searches stop at it, and both would alter half of a surrogate pair.
 */
export function checkText(text: string): void {
  if (text.includes('\0') || !text.isWellFormed()) {
    throw new RowhouseError('BAD_USER_INPUT', 'Text cannot hold the NUL character or half of a surrogate pair.');
  }
}

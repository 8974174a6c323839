import { RowhouseError } from '../errors.js';

/** PostgreSQL refuses NUL and SQLite's searches stop at it; both would alter half of a surrogate pair. */
export function checkText(text: string): void {
  if (text.includes('\0') || !text.isWellFormed()) {
    throw new RowhouseError('BAD_USER_INPUT', 'Text cannot hold the NUL character or half of a surrogate pair.');
  }
}

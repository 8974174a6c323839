// The errors with which a credential, or an argument of one of the users' fields, is refused.

import { RowhouseError } from '../errors.js';

export function unauthenticated(message: string): RowhouseError {
  return new RowhouseError('UNAUTHENTICATED', message);
}

/**
 * The error for a credential that is made up, and also for one that belongs to another tenant. The two get the same
 * answer, so that someone who holds a credential cannot learn from this tenant that it is valid elsewhere.
 */
export function invalidCredential(): RowhouseError {
  return unauthenticated('The API key or token is not valid for this tenant.');
}

export function expiredToken(): RowhouseError {
  return unauthenticated('The token has expired. Refresh it, or sign in again.');
}

/**
 * The error for a bad argument. `extensions.field` names it, so that a form can show the message in the right place.
 */
export function badField(field: string, message: string): RowhouseError {
  return new RowhouseError('BAD_USER_INPUT', message, { extensions: { field } });
}

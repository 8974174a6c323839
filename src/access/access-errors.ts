import { RowhouseError } from '../errors.js';

export function unauthenticated(message: string): RowhouseError {
  return new RowhouseError('UNAUTHENTICATED', message);
}

/** The one answer to a credential that is made up or is another tenant's, so that it does not tell which. */
export function invalidCredential(): RowhouseError {
  return unauthenticated('The API key or token is not valid for this tenant.');
}

export function expiredToken(): RowhouseError {
  return unauthenticated('The token has expired. Refresh it, or sign in again.');
}

export function badField(field: string, message: string): RowhouseError {
  return new RowhouseError('BAD_USER_INPUT', message, { extensions: { field } });
}

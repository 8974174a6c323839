import { RowhouseError } from '../errors.js';

/** An error for an argument that is invalid. `extensions.field` names it, so that a form can show the message there. */
export function badInput(field: string, message: string): RowhouseError {
  return new RowhouseError('BAD_USER_INPUT', message, { extensions: { field } });
}

/**
 * An error for an argument that is valid in itself but clashes with the present state, such as a slug that is taken.
 */
export function conflict(field: string, message: string): RowhouseError {
  return new RowhouseError('CONFLICT', message, { extensions: { field } });
}

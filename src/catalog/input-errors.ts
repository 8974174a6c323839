import { RowhouseError } from '../errors.js';

/** An error in one argument. `extensions.field` lets a form show it beside that field. */
export function badInput(field: string, message: string): RowhouseError {
  return new RowhouseError('BAD_USER_INPUT', message, { extensions: { field } });
}

/** An argument that is valid in itself, but clashes with what the catalog holds. */
export function conflict(field: string, message: string): RowhouseError {
  return new RowhouseError('CONFLICT', message, { extensions: { field } });
}

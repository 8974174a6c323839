// Checks of the values that callers give for a user. Each `checked…` function returns the value to use, or throws
// `BAD_USER_INPUT` and names the field.

import { suggest } from '../../project/suggest.js';
import { badField } from '../access-errors.js';

const EMAIL = /^[^\s@\p{C}]{1,64}@[^\s@\p{C}]{1,189}$/u;
const MIN_PASSWORD = 8;
const MAX_PASSWORD = 1024;
const MAX_NAME = 200;

/** The form in which emails are stored and compared. */
export function normalizeEmail(text: string): string {
  return text.trim().toLowerCase().normalize('NFC');
}

/**
 * Whether the text is free of control characters and lone surrogates, which a database may refuse or alter. No user has
 * such text, so a search for it is answered without a query.
 */
export function isStorable(text: string): boolean {
  return !/[\p{Cc}\p{Cs}]/u.test(text);
}

export function checkedEmail(text: string | null): string {
  const email = normalizeEmail(text ?? '');
  if (!EMAIL.test(email)) throw badField('email', 'The email must have the form name@example.com.');
  return email;
}

export function checkedPassword(password: string, field = 'password'): string {
  if (password.length > MAX_PASSWORD || Array.from(password).length < MIN_PASSWORD) {
    throw badField(field, `The password must have from ${MIN_PASSWORD} to ${MAX_PASSWORD} characters.`);
  }
  return password;
}

export function checkedName(name: string | null | undefined): string | null {
  if (name === null || name === undefined) return null;
  if (name.length > MAX_NAME || !isStorable(name)) {
    throw badField('name', `The name must be one line of at most ${MAX_NAME} characters.`);
  }
  return name;
}

export function checkedRole(role: string | null, roles: readonly string[]): string {
  if (role !== null && roles.includes(role)) return role;
  const hint = suggest(role ?? '', roles) || ` The roles are: ${roles.join(', ')}.`;
  throw badField('role', `A user cannot have the role ${JSON.stringify(role)}.${hint}`);
}

import { badInput } from '../catalog/input-errors.js';

const MAX_LENGTH = 200;

/** Validates a name that people will read, such as a tenant's or a key's, and returns it trimmed. */
export function checkName(text: string, field = 'name'): string {
  const name = text.trim();
  if (name === '') throw badInput(field, `The ${field} cannot be empty.`);
  if (name.length > MAX_LENGTH) {
    throw badInput(field, `The ${field} has ${name.length} characters, and may have ${MAX_LENGTH} at most.`);
  }
  if (/[\p{Cc}\p{Cs}]/u.test(name))
    throw badInput(field, `The ${field} cannot hold line breaks or control characters.`);
  return name;
}

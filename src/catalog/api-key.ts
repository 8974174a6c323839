import { hash, randomBytes } from 'node:crypto';

const PREFIX = 'rh_';

/** Makes an API key. Its prefix lets `isApiKey` tell it from a user's token without a lookup. */
export function newApiKey(): string {
  return PREFIX + randomBytes(24).toString('hex');
}

/** Whether a credential is meant as an API key, and not as a user's token. */
export function isApiKey(text: string): boolean {
  return text.startsWith(PREFIX);
}

/**
 * The form in which the catalog stores a key. A key is 192 random bits and cannot be guessed, so a fast hash is safe,
 * and cheap enough to compute on every request.
 */
export function hashApiKey(key: string): string {
  return hash('sha256', key, 'base64url');
}

import { hash, randomBytes } from 'node:crypto';

const PREFIX = 'rh_';

export function newApiKey(): string {
  return PREFIX + randomBytes(24).toString('hex');
}

/** Whether a credential is meant as an API key, and not as a user's token. */
export function isApiKey(text: string): boolean {
  return text.startsWith(PREFIX);
}

/** A key is 192 random bits, so a fast hash is enough, and a request can afford it. */
export function hashApiKey(key: string): string {
  return hash('sha256', key, 'base64url');
}

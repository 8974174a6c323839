import { decodeJwt, type JWTPayload } from 'jose';

/** The credential in an `Authorization: Bearer …` header. */
export function bearerOf(authorization: string): string | undefined {
  return /^bearer +(\S+) *$/i.exec(authorization)?.[1];
}

/**
 * The claims of a JSON Web Token, or `undefined` if it is not one. Anyone can write them, so they may be used to choose
 * how to verify the token, but must not be believed before that.
 */
export function unverifiedClaims(token: string): JWTPayload | undefined {
  try {
    return decodeJwt(token);
  } catch {
    return undefined;
  }
}

/**
 * Finds a claim by its whole name, which may hold dots (`https://example.com/role`), or else by a dotted path
 * (`realm_access.roles`).
 */
export function claimAt(claims: JWTPayload, name: string): unknown {
  let value: unknown = claims;
  for (const step of Object.hasOwn(claims, name) ? [name] : name.split('.')) {
    if (typeof value !== 'object' || value === null || !Object.hasOwn(value, step)) return undefined;
    value = (value as Record<string, unknown>)[step];
  }
  return value;
}

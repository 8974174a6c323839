import type { Row } from '../project/untyped-client.js';

/** Whether a value is an object literal or a GraphQL input object, and not a list, a `Date`, a `Decimal` or bytes. */
export function isPlainObject(value: unknown): value is Row {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

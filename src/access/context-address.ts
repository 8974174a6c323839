import type { Context } from '../project/context.js';

/** Where a context keeps the client's address, by which attempts to sign in are counted. */
export const CLIENT_ADDRESS = Symbol('client address');

/** Empty outside a request. */
export function clientAddressOf(context: Context): string {
  return (context as Context & { [CLIENT_ADDRESS]?: string })[CLIENT_ADDRESS] ?? '';
}

import type { Context } from '../project/context.js';

/** The key under which the server puts the client's IP address in a context. Sign-in attempts are counted by it. */
export const CLIENT_ADDRESS = Symbol('client address');

/** The client's IP address, or an empty string if the context is not a request's. */
export function clientAddressOf(context: Context): string {
  return (context as Context & { [CLIENT_ADDRESS]?: string })[CLIENT_ADDRESS] ?? '';
}

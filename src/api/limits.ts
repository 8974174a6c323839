import { RowhouseError } from '../errors.js';
import type { Config, Limits } from '../project/config.js';

/** How many rows a list returns when the operation does not say. */
export const DEFAULT_PAGE_SIZE = 20;
export const MAX_PAGE_SIZE = 1000;

/** How deep any value or selection may nest, whatever the app allows, so that no recursion runs out of stack. */
export const MAX_NESTING = 100;

const DEFAULT_LIMITS: Limits = {
  bodyBytes: 10 * 1024 * 1024,
  tokens: 50_000,
  depth: 20,
  aliases: 200,
  filterDepth: 16,
  batchSize: 50_000,
  cost: 250_000,
};

/** The limits on one request: the defaults, overridden by `limits` in the app's configuration. */
export function limitsOf(config: Config): Limits {
  return { ...DEFAULT_LIMITS, ...config.limits };
}

/**
 * The error for going over a limit. `what` starts the sentence, as in "The operation's depth is over the limit of 20."
 */
export function limitExceeded(what: string, limit: number, remedy = ''): RowhouseError {
  const message = `${what} is over the limit of ${limit}.${remedy && ` ${remedy}`}`;
  return new RowhouseError('LIMIT_EXCEEDED', message, { extensions: { limit } });
}

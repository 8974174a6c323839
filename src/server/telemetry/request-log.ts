import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Log } from '../../project/context.js';

type Level = 'debug' | 'info' | 'warn' | 'error';

const USABLE_ID = /^[\w.-]{8,64}$/;

/** The id that a proxy gave the request, or a new one. */
export function requestIdOf(request: IncomingMessage): string {
  const given = request.headers['x-request-id'];
  return typeof given === 'string' && USABLE_ID.test(given) ? given : randomUUID();
}

/** Puts the request's id and tenant on every line. Most requests log nothing, so its logger is made on first use. */
export class RequestLog implements Log {
  readonly #root: Log;
  readonly #requestId: string;
  readonly #tenant: string | undefined;
  #bound: Log | undefined;

  constructor(root: Log, requestId: string, tenant?: string) {
    this.#root = root;
    this.#requestId = requestId;
    this.#tenant = tenant;
  }

  get debug(): Log['debug'] {
    return this.#method('debug');
  }

  get info(): Log['info'] {
    return this.#method('info');
  }

  get warn(): Log['warn'] {
    return this.#method('warn');
  }

  get error(): Log['error'] {
    return this.#method('error');
  }

  child(fields: Record<string, unknown>): Log {
    return this.#logger().child(fields);
  }

  #logger(): Log {
    return (this.#bound ??= this.#root.child({ requestId: this.#requestId, tenant: this.#tenant }));
  }

  #method(level: Level): Log[Level] {
    const logger = this.#logger();
    return logger[level].bind(logger);
  }
}

import type { Log } from '../../project/context.js';

type Level = 'debug' | 'info' | 'warn' | 'error';

/**
 * The `log` in a request's context, which puts the request's id and tenant on every line. A child logger costs time to
 * make and most requests log nothing through it, so it is made on first use.
 */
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

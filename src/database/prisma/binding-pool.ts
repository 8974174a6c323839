import type { Binding, StatementRunner } from './binding.js';
import type { SharedPrisma } from './shared-prisma.js';

/**
 * Every cached tenant may keep one idle binding. This is how many more are kept over all tenants of an engine, so that
 * a busy tenant can keep one for each request that it runs at once.
 */
const MAX_SPARES = 256;

/** Prisma ends a binding after 24 days. Replacing it after one day means that this never happens under a request. */
const MAX_AGE_MS = 24 * 60 * 60 * 1000;

/**
 * One tenant's bindings: the Prisma clients that `SharedPrisma` makes. A binding never moves to another tenant's pool,
 * and has one user at a time. So when Prisma merges calls on it into one statement, they are all from one request.
 */
export class BindingPool {
  readonly #prisma: SharedPrisma;
  readonly #idle: Binding[] = [];
  #closed = false;

  constructor(prisma: SharedPrisma) {
    this.#prisma = prisma;
  }

  /** Takes an idle binding or makes a new one, and sends its statements to `runner` until it is released. */
  async acquire(runner: StatementRunner): Promise<Binding> {
    let binding;
    while ((binding = this.#takeIdle()) && isExpired(binding)) binding.end();
    binding ??= await this.#prisma.bind();
    binding.adapter.runner = runner;
    return binding;
  }

  /**
   * Pass `reusable: false` if a call on the binding has failed. Prisma may then still have statements of that call to
   * send, and if another request had taken the binding by then, they would run on that request's connection.
   */
  release(binding: Binding, reusable: boolean): void {
    binding.adapter.runner = undefined;
    const spare = this.#idle.length > 0;
    if (!reusable || this.#closed || (spare && this.#prisma.spareBindings >= MAX_SPARES)) {
      binding.end();
      return;
    }
    if (spare) this.#prisma.spareBindings++;
    this.#idle.push(binding);
  }

  /** Ends the idle bindings now, and those in use when they are released. */
  close(): void {
    this.#closed = true;
    for (let binding; (binding = this.#takeIdle());) binding.end();
  }

  #takeIdle(): Binding | undefined {
    if (this.#idle.length > 1) this.#prisma.spareBindings--;
    return this.#idle.pop();
  }
}

function isExpired({ adapter, createdAt }: Binding): boolean {
  return adapter.ended || performance.now() - createdAt > MAX_AGE_MS;
}

import type { Binding, StatementRunner } from './binding.js';
import type { SharedPrisma } from './shared-prisma.js';

/** Over all tenants. It lets busy ones keep a binding for each request that they run at once. */
const MAX_SPARES = 256;

/** Far below the life of a binding's timer, so that none expires under a request. */
const MAX_AGE_MS = 24 * 60 * 60 * 1000;

/** One tenant's bindings. Each is lent to one lane at a time, so Prisma never batches two requests' queries. */
export class BindingPool {
  readonly #prisma: SharedPrisma;
  readonly #idle: Binding[] = [];
  #closed = false;

  constructor(prisma: SharedPrisma) {
    this.#prisma = prisma;
  }

  async lend(runner: StatementRunner): Promise<Binding> {
    let binding;
    while ((binding = this.#take()) && (binding.slot.ended || performance.now() - binding.since > MAX_AGE_MS)) {
      binding.end();
    }
    binding ??= await this.#prisma.bind();
    binding.slot.runner = runner;
    return binding;
  }

  /** After a failure Prisma may still have statements to send, so that binding is not `reusable`. */
  giveBack(binding: Binding, reusable: boolean): void {
    binding.slot.runner = undefined;
    const spare = this.#idle.length > 0;
    if (!reusable || this.#closed || (spare && this.#prisma.spares >= MAX_SPARES)) {
      binding.end();
      return;
    }
    if (spare) this.#prisma.spares++;
    this.#idle.push(binding);
  }

  close(): void {
    this.#closed = true;
    for (let binding; (binding = this.#take());) binding.end();
  }

  #take(): Binding | undefined {
    if (this.#idle.length > 1) this.#prisma.spares--;
    return this.#idle.pop();
  }
}

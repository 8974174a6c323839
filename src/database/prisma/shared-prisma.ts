import { AsyncResource } from 'node:async_hooks';
import { randomUUID } from 'node:crypto';
import type { SqlDriverAdapter, SqlDriverAdapterFactory } from '@prisma/driver-adapter-utils';
import type { Model, Provider } from '../../project/model.js';
import type { Project } from '../../project/project.js';
import type { Row } from '../../project/untyped-client.js';
import { engines } from '../engines/registry.js';
import { BindingAdapter, type Binding } from './binding.js';
import { ChangeCapture } from './change-capture.js';

interface PrismaClient extends Row {
  $transaction(work: (tx: Row & PrismaClient) => Promise<void>, options: object): Promise<void>;
  $executeRawUnsafe(sql: string): Promise<number>;
  $disconnect(): Promise<void>;
}

/** The longest that a timer can wait: 24 days. Prisma's transaction timers do not keep the process alive. */
const LONGEST_MS = 2 ** 31 - 1;

/**
 * The one `PrismaClient` that serves all tenants on an engine.
 *
 * A `PrismaClient` unpacks the whole schema and keeps its own query compiler and plan cache, which costs megabytes on a
 * real schema. So there cannot be one for each tenant. Nor can one client have a driver adapter that looks up the
 * tenant in `AsyncLocalStorage`: Prisma merges the `findUnique` calls of one tick into one statement, which runs in the
 * async context of just one of the callers, and so the other tenants would be given that tenant's rows.
 *
 * What Prisma does keep apart is interactive transactions. It merges calls only within one transaction, and sends each
 * transaction's statements to the object that the driver adapter's `startTransaction` returned for it. So:
 *
 * 1. The shared client's own adapter refuses every statement. There is no default database to fall back on.
 * 2. `bind` starts an interactive transaction and leaves it open. Its `tx` is a complete Prisma client that costs very
 *    little. For it, `startTransaction` returns a `BindingAdapter`, which opens nothing in any database and only
 *    forwards statements. The `tx` and its adapter together are a **binding**.
 * 3. A binding stays in one tenant's `BindingPool` for life. For the length of a call on `db`, the session takes one
 *    and points its adapter at the session's own connection. At any other time the adapter refuses statements.
 *
 * Real transactions are the business of the session's units of work, and Prisma knows nothing of them.
 *
 * This rests on behaviour that Prisma does not document, so its version is pinned, and
 * `test/database/isolation.test.ts` guards an upgrade.
 */
export class SharedPrisma {
  readonly provider: Provider;
  readonly capture: ChangeCapture;
  /** How many idle bindings all tenants keep beyond their first. Their pools count them here, to share one limit. */
  spareBindings = 0;

  readonly #project: Project;
  /**
   * A binding outlives the request that made it, so it is made in this async context and keeps none of the request's.
   */
  readonly #outsideRequests = new AsyncResource('rowhouse-binding');
  /** The calls of `bind` that are waiting to learn which adapter is theirs, by the token that each has sent. */
  readonly #awaitingAdapter = new Map<string, (adapter: BindingAdapter) => void>();
  #client: PrismaClient | undefined;
  #closed = false;

  constructor(project: Project, provider: Provider) {
    this.#project = project;
    this.provider = provider;
    this.capture = new ChangeCapture(project, provider);
  }

  /**
   * Makes a binding.
   *
   * Prisma does not tell `startTransaction` which `$transaction` call it is serving. If two tenants bound at once and
   * were paired with adapters by order or by async context, each could end up steering the other's statements. So each
   * sends a random token through its own `tx`, as if it were SQL, and takes the adapter at which that token arrives.
   */
  bind(): Promise<Binding> {
    return new Promise((resolve, reject) => {
      const holdOpen = async (client: PrismaClient) => {
        const token = randomUUID();
        let adapter: BindingAdapter | undefined;
        this.#awaitingAdapter.set(token, (found) => (adapter = found));
        await client.$executeRawUnsafe(token).finally(() => this.#awaitingAdapter.delete(token));
        // Prisma keeps the transaction open until this promise resolves, which is when the binding's `end` is called.
        await new Promise<void>((end) =>
          resolve({ client, adapter: adapter as BindingAdapter, createdAt: performance.now(), end }),
        );
      };
      this.#outsideRequests.runInAsyncScope(() => {
        this.#load().$transaction(holdOpen, { timeout: LONGEST_MS, maxWait: LONGEST_MS }).catch(reject);
      });
    });
  }

  /** Prisma's field references for a model, as in `db.order.fields.total`. They are the same for every tenant. */
  fieldReferences(model: Model): unknown {
    return (this.#load()[model.delegate] as Row).fields;
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#client?.$disconnect();
  }

  /** The client is loaded on first use, so an engine on which nothing calls Prisma never pays for one. */
  #load(): PrismaClient {
    if (this.#closed) throw new Error('Rowhouse has been closed.');
    if (this.#client) return this.#client;
    const files = this.#project.providers.get(this.provider);
    if (!files) throw new Error(`The app has no migrations for ${this.provider}.`);
    const Client = files.loadClient();
    return (this.#client = new Client({ adapter: this.#rootAdapter(), errorFormat: 'minimal' }) as PrismaClient);
  }

  /** The driver adapter of the shared client. All that it can do is start bindings. */
  #rootAdapter(): SqlDriverAdapterFactory {
    const { adapterProvider, connectionInfo, valueLimits } = engines[this.provider].prisma;
    const info = { provider: adapterProvider, adapterName: 'rowhouse' } as const;
    const refuse = () => Promise.reject(new Error('There is no default database. Use a tenant’s client.'));
    const identify = (token: string, adapter: BindingAdapter) => {
      this.#awaitingAdapter.get(token)?.(adapter);
      return this.#awaitingAdapter.delete(token);
    };
    const root: SqlDriverAdapter = {
      ...info,
      queryRaw: refuse,
      executeRaw: refuse,
      executeScript: refuse,
      startTransaction: () => Promise.resolve(new BindingAdapter(info.provider, identify)),
      getConnectionInfo: () => ({ ...connectionInfo, maxBindValues: valueLimits.statement }),
      dispose: () => Promise.resolve(),
    };
    return { ...info, connect: () => Promise.resolve(root) };
  }
}

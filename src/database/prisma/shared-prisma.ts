import { AsyncResource } from 'node:async_hooks';
import { randomUUID } from 'node:crypto';
import type { SqlDriverAdapter, SqlDriverAdapterFactory } from '@prisma/driver-adapter-utils';
import type { Provider } from '../../project/model.js';
import type { Project } from '../../project/project.js';
import type { Row } from '../../project/untyped-client.js';
import { Slot, type Binding } from './binding.js';
import { ChangeCapture } from './change-capture.js';
import { dbFactory, type DbRunner } from './db.js';
import { engines } from '../engines/registry.js';

interface PrismaClient extends Row {
  $transaction(work: (tx: Row & PrismaClient) => Promise<void>, options: object): Promise<void>;
  $executeRawUnsafe(sql: string): Promise<number>;
  $disconnect(): Promise<void>;
}

/** The longest that a timer can wait: 24 days. Prisma's does not keep the process alive. */
const LONGEST_MS = 2 ** 31 - 1;

/**
 * The one `PrismaClient` of a provider. It holds the query compiler and the plan cache, and can reach no database:
 * only a binding can, and only while a session has it.
 */
export class SharedPrisma {
  readonly createDb: (runner: DbRunner) => object;
  readonly capture: ChangeCapture;
  /** How many idle bindings all tenants keep, beyond one each. */
  spares = 0;

  readonly #project: Project;
  readonly provider: Provider;
  /** A binding outlives the request that made it, and must not keep that request's async context. */
  readonly #outsideRequests = new AsyncResource('rowhouse-binding');
  readonly #claims = new Map<string, (slot: Slot) => void>();
  #client: PrismaClient | undefined;
  #closed = false;

  constructor(project: Project, provider: Provider) {
    this.#project = project;
    this.provider = provider;
    this.capture = new ChangeCapture(project, provider);
    this.createDb = dbFactory(project, engines[provider], (model) => (this.#load()[model.delegate] as Row).fields);
  }

  /**
   * Prisma does not say which transaction it is starting. So each starts with an empty slot, and the first statement
   * on it is a secret that only its maker knows. No async context is trusted.
   */
  bind(): Promise<Binding> {
    return new Promise((resolve, reject) => {
      const hold = async (client: PrismaClient) => {
        const token = randomUUID();
        let slot: Slot | undefined;
        this.#claims.set(token, (claimed) => (slot = claimed));
        await client.$executeRawUnsafe(token).finally(() => this.#claims.delete(token));
        await new Promise<void>((end) => resolve({ client, slot: slot as Slot, since: performance.now(), end }));
      };
      this.#outsideRequests.runInAsyncScope(() => {
        this.#load().$transaction(hold, { timeout: LONGEST_MS, maxWait: LONGEST_MS }).catch(reject);
      });
    });
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#client?.$disconnect();
  }

  #load(): PrismaClient {
    if (this.#closed) throw new Error('Rowhouse has been closed.');
    if (this.#client) return this.#client;
    const files = this.#project.providers.get(this.provider);
    if (!files) throw new Error(`The app has no migrations for ${this.provider}.`);
    const Client = files.loadClient();
    return (this.#client = new Client({ adapter: this.#adapter(), errorFormat: 'minimal' }) as PrismaClient);
  }

  #adapter(): SqlDriverAdapterFactory {
    const { adapterProvider, connectionInfo, valueLimits } = engines[this.provider].prisma;
    const info = { provider: adapterProvider, adapterName: 'rowhouse' } as const;
    const refuse = () => Promise.reject(new Error('There is no default database. Use a tenant’s client.'));
    const claim = (token: string, slot: Slot) => {
      this.#claims.get(token)?.(slot);
      return this.#claims.delete(token);
    };
    const adapter: SqlDriverAdapter = {
      ...info,
      queryRaw: refuse,
      executeRaw: refuse,
      executeScript: refuse,
      startTransaction: () => Promise.resolve(new Slot(info.provider, claim)),
      getConnectionInfo: () => ({ ...connectionInfo, maxBindValues: valueLimits.statement }),
      dispose: () => Promise.resolve(),
    };
    return { ...info, connect: () => Promise.resolve(adapter) };
  }
}

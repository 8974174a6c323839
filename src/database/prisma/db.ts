// The `db` of a context. It looks like a Prisma client, and hands each call to its session, which chooses the unit.

import type { IsolationLevel } from '@prisma/driver-adapter-utils';
import type { DataModel, Model } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import type { Engine } from '../engines/engine.js';
import { isRead } from '../sql/statements.js';
import { fitLongLists } from './long-lists.js';
import { markRaw } from './raw-sql.js';

export type Call = (client: Row) => PromiseLike<unknown>;

export interface DbRunner {
  /** The same for all runners of one session. */
  readonly session: object;
  read(call: Call): Promise<unknown>;
  write(call: Call): Promise<unknown>;
  /** A read that calls a function, and so may write. */
  readOrWrite(call: Call): Promise<unknown>;
  unit(work: (inner: DbRunner) => PromiseLike<unknown>, isolation: IsolationLevel | undefined): Promise<unknown>;
}

const READS_ONE = ['findUnique', 'findUniqueOrThrow', 'findFirst', 'findFirstOrThrow'];
const READS = [...READS_ONE, 'findMany', 'count', 'aggregate', 'groupBy'];
const WRITES_ONE = ['create', 'update', 'upsert', 'delete'];
const WRITES = [...WRITES_ONE, 'createMany', 'createManyAndReturn', 'updateMany', 'updateManyAndReturn', 'deleteMany'];
const RAW = ['$queryRaw', '$queryRawUnsafe', '$executeRaw', '$executeRawUnsafe'];

const ISOLATION_LEVELS: Record<string, IsolationLevel | undefined> = {
  ReadUncommitted: 'READ UNCOMMITTED',
  ReadCommitted: 'READ COMMITTED',
  RepeatableRead: 'REPEATABLE READ',
  Serializable: 'SERIALIZABLE',
};

const RUNNER = Symbol('runner');
const CALL = Symbol('call');
const KIND = Symbol('kind');

type QueryKind = 'read' | 'write' | 'readOrWrite';

interface Bound {
  [RUNNER]: DbRunner;
}

const invoke = (target: unknown, method: string, args: unknown[]) =>
  (target as Record<string, (...args: unknown[]) => PromiseLike<unknown>>)[method]?.(...args) as PromiseLike<unknown>;

/** Like Prisma's own promise, it starts when it is awaited. */
class Query implements Promise<unknown>, Bound {
  readonly [RUNNER]: DbRunner;
  readonly [KIND]: QueryKind;
  readonly [CALL]: Call;
  #started: Promise<unknown> | undefined;

  constructor(runner: DbRunner, kind: QueryKind, call: Call) {
    this[RUNNER] = runner;
    this[KIND] = kind;
    this[CALL] = call;
  }

  get [Symbol.toStringTag](): string {
    return 'PrismaPromise';
  }

  then<A = unknown, B = never>(
    fulfilled?: ((value: unknown) => A | PromiseLike<A>) | null,
    rejected?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return (this.#started ??= this[RUNNER][this[KIND]](this[CALL])).then(fulfilled, rejected);
  }

  catch<B = never>(rejected?: ((reason: unknown) => B | PromiseLike<B>) | null): Promise<unknown> {
    return this.then(undefined, rejected);
  }

  finally(action?: (() => void) | null): Promise<unknown> {
    return this.then().finally(action);
  }
}

function define(prototype: object, name: string, value: unknown): void {
  Object.defineProperty(prototype, name, { value, writable: true, configurable: true });
}

function bind(prototype: object, runner: DbRunner): object {
  const object = Object.create(prototype) as Bound;
  object[RUNNER] = runner;
  return object;
}

async function runInOrder(runner: DbRunner, queries: unknown[]): Promise<unknown[]> {
  if (!queries.every((query) => query instanceof Query && query[RUNNER].session === runner.session)) {
    throw new TypeError('$transaction([…]) takes queries of the same client, which have not been awaited.');
  }
  const results = [];
  for (const query of queries as Query[]) results.push(await query.then());
  return results;
}

/** Makes the function that makes a `db`. All of them share their methods, so one costs next to nothing. */
export function dbFactory(
  { models }: DataModel,
  engine: Engine,
  fieldsOf: (model: Model) => unknown,
): (runner: DbRunner) => object {
  const limits = engine.prisma.valueLimits;
  /** Queries for one row go on to its relations: `findUnique(…).orders()`. */
  const rowQueries = new Map([...models.values()].map((model) => [model, class extends Query {}]));
  for (const [model, RowQuery] of rowQueries) {
    for (const { name, target } of model.relations.values()) {
      if (name in Query.prototype) continue;
      define(RowQuery.prototype, name, function (this: Query, ...args: unknown[]) {
        const call: Call = (client) => invoke(this[CALL](client), name, fitLongLists(target, name, args, limits));
        return new (rowQueries.get(target) ?? Query)(this[RUNNER], this[KIND], call);
      });
    }
  }

  const prototype = {};
  for (const [model, RowQuery] of rowQueries) {
    const delegate = { name: model.name };
    Object.defineProperty(delegate, 'fields', { get: () => fieldsOf(model) });
    for (const method of [...READS, ...WRITES]) {
      const Kind = READS_ONE.includes(method) || WRITES_ONE.includes(method) ? RowQuery : Query;
      const kind = READS.includes(method) ? 'read' : 'write';
      Object.defineProperty(delegate, method, {
        get(this: Bound) {
          return (...args: unknown[]) =>
            new Kind(this[RUNNER], kind, (client) =>
              invoke(client[model.delegate], method, fitLongLists(model, method, args, limits)),
            );
        },
      });
    }
    Object.defineProperty(prototype, model.delegate, {
      enumerable: true,
      get(this: Bound) {
        return bind(delegate, this[RUNNER]);
      },
    });
  }

  for (const method of RAW) {
    define(prototype, method, function (this: Bound, ...given: unknown[]) {
      const { text, args } = markRaw(method, given);
      const reads = method.startsWith('$query') && isRead(text, engine.syntax);
      const kind = !reads ? 'write' : engine.prisma.mayWriteThroughFunction(text) ? 'readOrWrite' : 'read';
      return new Query(this[RUNNER], kind, (client) => invoke(client, method, args));
    });
  }

  define(
    prototype,
    '$transaction',
    async function (this: Bound, input: unknown, options?: { isolationLevel?: string }) {
      const level = options?.isolationLevel;
      const isolation = level === undefined ? undefined : ISOLATION_LEVELS[level];
      if (level !== undefined && !isolation) throw new TypeError(`There is no isolation level "${level}".`);
      if (Array.isArray(input)) return this[RUNNER].unit((inner) => runInOrder(inner, input), isolation);
      if (typeof input !== 'function') throw new TypeError('$transaction takes a function or an array of queries.');
      return this[RUNNER].unit(
        (inner) => (input as (tx: object) => Promise<unknown>)(bind(prototype, inner)),
        isolation,
      );
    },
  );

  return (runner) => bind(prototype, runner);
}

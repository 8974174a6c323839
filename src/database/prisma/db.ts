// The `db` of a context. It has the models, raw queries and `$transaction` of a Prisma client, but is not one. Each
// method only records its call, and the session's `CallRunner` then makes that call on a real Prisma client, in the
// right unit of work. `db` has no `$connect`, `$disconnect`, `$on` or `$extends`, since the real client serves every
// tenant.

import type { IsolationLevel } from '@prisma/driver-adapter-utils';
import type { DataModel } from '../../project/model.js';
import { engines } from '../engines/registry.js';
import { isRead } from '../sql/statements.js';
import type { CallRunner, PrismaCall } from './call-runner.js';
import { fitLongLists } from './long-lists.js';
import { markRaw } from './raw-sql.js';
import type { SharedPrisma } from './shared-prisma.js';

const READS_ONE = ['findUnique', 'findUniqueOrThrow', 'findFirst', 'findFirstOrThrow'];
const READS = [...READS_ONE, 'findMany', 'count', 'aggregate', 'groupBy'];
const WRITES_ONE = ['create', 'update', 'upsert', 'delete'];
const WRITES = [...WRITES_ONE, 'createMany', 'createManyAndReturn', 'updateMany', 'updateManyAndReturn', 'deleteMany'];
const RAW = ['$queryRaw', '$queryRawUnsafe', '$executeRaw', '$executeRawUnsafe'];

/** From the names that `$transaction` takes to those of SQL. */
const SQL_LEVEL_BY_NAME: Record<string, IsolationLevel | undefined> = {
  ReadUncommitted: 'READ UNCOMMITTED',
  ReadCommitted: 'READ COMMITTED',
  RepeatableRead: 'REPEATABLE READ',
  Serializable: 'SERIALIZABLE',
};

// These keys are symbols so that they cannot clash with the name of a model or a relation.
const RUNNER = Symbol('runner');
const CALL = Symbol('call');
const KIND = Symbol('kind');

/** The method of `CallRunner` that runs a query. */
type QueryKind = 'read' | 'write' | 'readOrWrite';

/** A `db`, a `tx`, one of their models or a query. Its methods are shared, and find their session through this key. */
interface HasRunner {
  [RUNNER]: CallRunner;
}

const invoke = (target: unknown, method: string, args: unknown[]) =>
  (target as Record<string, (...args: unknown[]) => PromiseLike<unknown>>)[method]?.(...args) as PromiseLike<unknown>;

/** What a method of `db` returns. Like Prisma's own promise, it does not start until it is awaited. */
class Query implements Promise<unknown>, HasRunner {
  readonly [RUNNER]: CallRunner;
  readonly [KIND]: QueryKind;
  readonly [CALL]: PrismaCall;
  #started: Promise<unknown> | undefined;

  constructor(runner: CallRunner, kind: QueryKind, call: PrismaCall) {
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

function withRunner(prototype: object, runner: CallRunner): object {
  const object = Object.create(prototype) as HasRunner;
  object[RUNNER] = runner;
  return object;
}

/**
 * Runs the array form of `$transaction`. Each query starts here, and so joins the unit of work that this is called in.
 */
async function runInOrder(runner: CallRunner, queries: unknown[]): Promise<unknown[]> {
  if (!queries.every((query) => query instanceof Query && runner.hasSameSession(query[RUNNER]))) {
    throw new TypeError('$transaction([…]) takes queries of the same client, which have not been awaited.');
  }
  const results = [];
  for (const query of queries as Query[]) results.push(await query.then());
  return results;
}

/**
 * Returns the function that makes a `db` for a session. The methods of all models are built once, here, on a prototype
 * that every `db` on this engine shares. So a `db` is an object with one property, and costs next to nothing.
 */
export function dbFactory({ models }: DataModel, prisma: SharedPrisma): (runner: CallRunner) => object {
  const engine = engines[prisma.provider];
  const limits = engine.prisma.valueLimits;

  // Prisma's fluent API: a query for one row has a method for each relation, as in `findUnique(…).orders()`.
  const rowQueries = new Map([...models.values()].map((model) => [model, class extends Query {}]));
  for (const [model, RowQuery] of rowQueries) {
    for (const { name, target } of model.relations.values()) {
      if (name in Query.prototype) continue;
      define(RowQuery.prototype, name, function (this: Query, ...args: unknown[]) {
        const call: PrismaCall = (client) => invoke(this[CALL](client), name, fitLongLists(target, name, args, limits));
        return new (rowQueries.get(target) ?? Query)(this[RUNNER], this[KIND], call);
      });
    }
  }

  // The models, such as `db.order`, with their methods.
  const prototype = {};
  for (const [model, RowQuery] of rowQueries) {
    const delegate = { name: model.name };
    Object.defineProperty(delegate, 'fields', { get: () => prisma.fieldReferences(model) });
    for (const method of [...READS, ...WRITES]) {
      const Kind = READS_ONE.includes(method) || WRITES_ONE.includes(method) ? RowQuery : Query;
      const kind = READS.includes(method) ? 'read' : 'write';
      Object.defineProperty(delegate, method, {
        get(this: HasRunner) {
          return (...args: unknown[]) =>
            new Kind(this[RUNNER], kind, (client) =>
              invoke(client[model.delegate], method, fitLongLists(model, method, args, limits)),
            );
        },
      });
    }
    Object.defineProperty(prototype, model.delegate, {
      enumerable: true,
      get(this: HasRunner) {
        return withRunner(delegate, this[RUNNER]);
      },
    });
  }

  for (const method of RAW) {
    define(prototype, method, function (this: HasRunner, ...given: unknown[]) {
      const { text, args } = markRaw(method, given);
      const reads = method.startsWith('$query') && isRead(text, engine.syntax);
      const kind = !reads ? 'write' : engine.prisma.mayWriteThroughFunction(text) ? 'readOrWrite' : 'read';
      return new Query(this[RUNNER], kind, (client) => invoke(client, method, args));
    });
  }

  define(
    prototype,
    '$transaction',
    async function (this: HasRunner, input: unknown, options?: { isolationLevel?: string }) {
      const level = options?.isolationLevel;
      const isolation = level === undefined ? undefined : SQL_LEVEL_BY_NAME[level];
      if (level !== undefined && !isolation) throw new TypeError(`There is no isolation level "${level}".`);
      if (Array.isArray(input)) return this[RUNNER].transaction((tx) => runInOrder(tx, input), isolation);
      if (typeof input !== 'function') throw new TypeError('$transaction takes a function or an array of queries.');
      return this[RUNNER].transaction(
        (tx) => (input as (tx: object) => Promise<unknown>)(withRunner(prototype, tx)),
        isolation,
      );
    },
  );

  return (runner) => withRunner(prototype, runner);
}

import { sessionOf } from '../../access/context-session.js';
import type { Action } from '../../access/rules/role.js';
import type { Wire } from '../../database/dialect/dialect.js';
import type { Session } from '../../database/session.js';
import type { Context } from '../../project/context.js';
import type { Field, Model, UniqueKey } from '../../project/model.js';
import { delegateOf, type Row, type UntypedDelegate } from '../../project/untyped-client.js';
import { and, type Filter, keysIn } from '../filter/filter.js';
import { toPrismaWhere } from '../filter/prisma-where.js';
import type { Policy } from '../policy.js';
import { policyOf } from '../request-state.js';
import type { ApiTypes } from '../types/api-types.js';
import { tupleOf } from '../values.js';

/** Keeps a statement well inside each engine's limit on parameters, with room for a rule's. */
const VALUES_PER_STATEMENT = 10_000;

export function chunksOf<Item>(items: readonly Item[], valuesPerItem: number): Item[][] {
  const size = Math.floor(VALUES_PER_STATEMENT / valuesPerItem);
  return Array.from({ length: Math.ceil(items.length / size) }, (_, i) => items.slice(i * size, (i + 1) * size));
}

/** Only a view lacks a key, and nothing writes to one. */
export const keyOf = (model: Model): readonly Field[] => (model.key as UniqueKey).fields;

/** Text that is the same for rows with the same values in `fields`. */
export const identityOf = (fields: readonly Field[], row: Row): string => JSON.stringify(tupleOf(fields, row));

export function distinctTuples(fields: readonly Field[], rows: readonly Row[]): Wire[][] {
  const tuples = rows.map((row) => tupleOf(fields, row));
  return [...new Map(tuples.map((tuple) => [JSON.stringify(tuple), tuple])).values()];
}

/** Filters that between them match the rows whose `fields` hold one of the tuples. Each fits in a statement. */
export function keyFilters(fields: readonly Field[], tuples: readonly Wire[][]): Filter[] {
  return chunksOf(tuples, fields.length).map((chunk) => keysIn(fields, chunk));
}

/** A Prisma `select` of the fields that tie a row to others, and of `more`. */
export function selectKeys(model: Model, more: readonly Field[] = []): Row {
  const linking = [...model.relations.values()].flatMap((relation) => relation.from);
  return Object.fromEntries([...keyOf(model), ...linking, ...more].map(({ name }) => [name, true]));
}

/** What the writes of one mutation field share: the database, the caller's rules, and the checks that are still due. */
export class WriteScope {
  readonly types: ApiTypes;
  readonly context: Context;
  readonly session: Session;
  readonly policy: Policy;
  readonly #due: { model: Model; action: Action; rows: Row[] }[] = [];

  constructor(types: ApiTypes, context: Context) {
    this.types = types;
    this.context = context;
    this.session = sessionOf(context);
    this.policy = policyOf(context);
  }

  get restricted(): boolean {
    return !this.policy.role.unrestricted;
  }

  table(model: Model): UntypedDelegate {
    return delegateOf(this.session.db, model);
  }

  where(filter: Filter): Row {
    return toPrismaWhere(filter, this.session);
  }

  /** The rows that the caller may act on. Changing or deleting a row takes the right to read it, too. */
  reach(model: Model, action: Action): Filter {
    const rule = this.policy.require(model, action);
    return action === 'update' || action === 'delete' ? and([rule, this.policy.require(model, 'read')]) : rule;
  }

  /** The rows that match `filter` and one of `parts`. */
  async find(model: Model, parts: readonly Filter[], filter: Filter, select: Row | undefined): Promise<Row[]> {
    const found: Row[][] = [];
    for (const part of filter === false ? [] : parts) {
      found.push(await this.table(model).findMany({ where: this.where(and([part, filter])), select }));
    }
    return found.flat();
  }

  /** Whether every one of `rows` matches `filter` now. */
  async allMatch(model: Model, rows: readonly Row[], filter: Filter): Promise<boolean> {
    if (typeof filter === 'boolean') return filter || rows.length === 0;
    const tuples = distinctTuples(keyOf(model), rows);
    let matching = 0;
    for (const part of keyFilters(keyOf(model), tuples)) {
      matching += await this.table(model).count({ where: this.where(and([part, filter])) });
    }
    return matching === tuples.length;
  }

  /** Has `verify` check written rows against their rule. That waits, as the rule may look at links not yet made. */
  expect(model: Model, action: Action, rows: readonly Row[]): void {
    if (!this.restricted) return;
    const due = this.#due.find((check) => check.model === model && check.action === action);
    if (due) for (const row of rows) due.rows.push(row);
    else this.#due.push({ model, action, rows: [...rows] });
  }

  async verify(): Promise<void> {
    for (const { model, action, rows } of this.#due.splice(0)) {
      if (await this.allMatch(model, rows, this.reach(model, action))) continue;
      throw this.policy.role.refusal(`${action} ${model.name} with these values`);
    }
  }
}

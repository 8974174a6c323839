import { sessionOf } from '../../access/context-session.js';
import type { Action } from '../../access/rules/role.js';
import type { ApiValue } from '../../database/sql/dialect.js';
import { tupleOf, tuplesOf } from '../../database/sql/values.js';
import type { Session } from '../../database/session.js';
import type { Context } from '../../project/context.js';
import type { Field, Model, UniqueKey } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { and, type Filter, keysIn } from '../filter/filter.js';
import type { Policy } from '../filter/policy.js';
import { policyOf } from '../execute/api-state.js';
import { TableGateway } from '../sql/table-gateway.js';
import type { ApiTypes } from '../schema/api-types.js';

/** Only a view lacks a key, and nothing writes to one. */
export const keyOf = (model: Model): readonly Field[] => (model.key as UniqueKey).fields;

/** Text that is the same for rows that store the same in `fields`. Rows that differ in it may still be equal in SQL. */
export const identityOf = (fields: readonly Field[], row: Row): string => JSON.stringify(tupleOf(fields, row));

/** Each combination of `fields` in the rows, once. One with a null is left out, as it equals nothing. */
export function distinctTuples(fields: readonly Field[], rows: readonly Row[]): ApiValue[][] {
  const tuples = tuplesOf(fields, rows).filter((tuple) => !tuple.includes(null));
  return [...new Map(tuples.map((tuple) => [JSON.stringify(tuple), tuple])).values()];
}

/** Matches rows that were read from the database, again. */
export const theseRows = (model: Model, rows: readonly Row[]): Filter =>
  keysIn(keyOf(model), distinctTuples(keyOf(model), rows));

/** The fields that tie a row to others, and `more`. */
export function keyFields(model: Model, more: readonly Field[] = []): Field[] {
  const linking = [...model.relations.values(), ...model.ignoredRelations].flatMap((relation) => relation.from);
  return [...new Set([...keyOf(model), ...linking, ...more])];
}

/** What the writes of one mutation field share: the database, the caller's rules, and the checks that are still due. */
export class WriteScope {
  readonly types: ApiTypes;
  readonly context: Context;
  readonly session: Session;
  readonly tables: TableGateway;
  readonly policy: Policy;
  readonly #due: { model: Model; action: Action; rows: Row[] }[] = [];

  constructor(types: ApiTypes, context: Context) {
    this.types = types;
    this.context = context;
    this.session = sessionOf(context);
    this.tables = new TableGateway(this.session);
    this.policy = policyOf(context);
  }

  get restricted(): boolean {
    return !this.policy.role.unrestricted;
  }

  /** Whether the database has no foreign keys, so that writes must do their work. */
  get emulatesForeignKeys(): boolean {
    return this.types.project.relationMode === 'prisma';
  }

  /** The rows that the caller may act on. Changing or deleting a row takes the right to read it, too. */
  permitted(model: Model, action: Action): Filter {
    const rule = this.policy.require(model, action);
    return action === 'update' || action === 'delete' ? and([rule, this.policy.require(model, 'read')]) : rule;
  }

  /** Whether every one of `rows` matches `filter` now. */
  async allMatch(model: Model, rows: readonly Row[], filter: Filter): Promise<boolean> {
    if (typeof filter === 'boolean' || rows.length === 0) return filter === true || rows.length === 0;
    const distinct = new Set(rows.map((row) => identityOf(keyOf(model), row)));
    return (await this.tables.count(model, and([theseRows(model, rows), filter]))) === distinct.size;
  }

  /** Has `verify` check written rows against their rule. That waits, as the rule may look at links not yet made. */
  checkLater(model: Model, action: Action, rows: readonly Row[]): void {
    if (!this.restricted) return;
    const due = this.#due.find((check) => check.model === model && check.action === action);
    if (due) for (const row of rows) due.rows.push(row);
    else this.#due.push({ model, action, rows: [...rows] });
  }

  async runPendingChecks(): Promise<void> {
    for (const { model, action, rows } of this.#due.splice(0)) {
      if (await this.allMatch(model, rows, this.permitted(model, action))) continue;
      throw this.policy.role.refusal(`${action} ${model.name} with these values`);
    }
  }
}

import { sessionOf } from '../../access/context-session.js';
import type { Action } from '../../access/role.js';
import type { Session } from '../../database/session.js';
import type { Context } from '../../project/context.js';
import type { Model } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { policyOf } from '../execute/api-state.js';
import { and, type Filter } from '../filter/filter.js';
import type { Policy } from '../filter/policy.js';
import type { ApiTypes } from '../schema/api-types.js';
import { TableGateway } from '../sql/table-gateway.js';
import { identityOf, keyOf, theseRows } from './row-keys.js';

/**
 * What all the writes of one mutation field share, nested ones included: the tenant's database, the caller's rules, and
 * the rows that still have to be checked against those rules. The functions that write take it as their first argument.
 */
export class WriteScope {
  readonly types: ApiTypes;
  readonly context: Context;
  readonly session: Session;
  readonly tables: TableGateway;
  readonly policy: Policy;
  readonly #pending: { model: Model; action: Action; rows: Row[] }[] = [];

  constructor(types: ApiTypes, context: Context) {
    this.types = types;
    this.context = context;
    this.session = sessionOf(context);
    this.tables = new TableGateway(this.session);
    this.policy = policyOf(context);
  }

  /** Whether access rules apply to the caller, as they do to every role but `owner`. */
  get restricted(): boolean {
    return !this.policy.role.unrestricted;
  }

  /** Whether the database has no foreign keys (`relationMode = "prisma"`), so that writes must do their work. */
  get emulatesForeignKeys(): boolean {
    return this.types.project.relationMode === 'prisma';
  }

  /**
   * A filter for the rows on which the caller may take `action`. Updating or deleting a row also takes the right to
   * read it. Throws if the role may not take the action on the model at all.
   */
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

  /**
   * Notes rows that were just written, for `runPendingChecks`. They cannot be checked yet, because their rule may look
   * at relations that the same field has still to link.
   */
  checkLater(model: Model, action: Action, rows: readonly Row[]): void {
    if (!this.restricted) return;
    const pending = this.#pending.find((check) => check.model === model && check.action === action);
    if (pending) for (const row of rows) pending.rows.push(row);
    else this.#pending.push({ model, action, rows: [...rows] });
  }

  /**
   * Throws unless the rows given to `checkLater` match their rules now, as written. A throw rolls the mutation back.
   */
  async runPendingChecks(): Promise<void> {
    for (const { model, action, rows } of this.#pending.splice(0)) {
      if (await this.allMatch(model, rows, this.permitted(model, action))) continue;
      throw this.policy.role.refusal(`${action} ${model.name} with these values`);
    }
  }
}

import type { Action, FieldAction, Role } from '../../access/role.js';
import { RowhouseError } from '../../errors.js';
import type { Context } from '../../project/context.js';
import type { Model, Relation } from '../../project/model.js';
import { isPlainObject } from '../is-plain-object.js';
import type { ApiModel, ApiModels } from '../schema/api-model.js';
import type { Filter } from './filter.js';
import { InvalidWhere } from './parse-field-filter.js';
import { parseWhere, type WhereAuthor } from './parse-where.js';

/** An access rule is the app's own code, so its `where` may look at any field and any related row. */
const RULE_AUTHOR: WhereAuthor = { check: () => undefined, visible: () => true, named: () => undefined };

/**
 * Finds an `undefined` in a rule's `where`, as in `{ ownerId: caller.id }` for an anonymous caller. Prisma would drop
 * that condition and so allow more rows than the rule's author meant. Here such a rule allows none.
 */
function holdsUndefined(value: unknown): boolean {
  if (Array.isArray(value)) return [...(value as unknown[])].some(holdsUndefined);
  return value === undefined || (isPlainObject(value) && Object.values(value).some(holdsUndefined));
}

/**
 * Whether a role may read a field or relation of a model. The fields of the row's key are always readable: they are in
 * every cursor, so leaving them out of a rule's list of fields could not hide them.
 */
export function mayRead(role: Role, { model, key }: ApiModel, name: string): boolean {
  if (!role.allowsField(model, name, 'read')) return key?.fields.some((field) => field.name === name) ?? false;
  const relation = model.relations.get(name);
  return !relation || relation.holdsKey || mayReadOtherSide(role, relation);
}

/**
 * Reading `team { projects }` reveals which team each project belongs to. So the role must also be able to read that
 * from the project's side, through either `Project.team` or its foreign key.
 */
function mayReadOtherSide(role: Role, { target, opposite, link, to }: Relation): boolean {
  const key = target.key?.fields.some(({ hidden }) => hidden) ? [] : (target.key?.fields ?? []);
  const readable = ({ name }: { name: string }) =>
    role.allowsField(target, name, 'read') || key.some((field) => field.name === name);
  // A hidden relation or foreign key cannot be named in a rule's list of fields, so its absence there forbids nothing.
  const ways = [opposite ? [opposite] : [], link ? [] : to].filter(
    (members) => members.length > 0 && !members.some(({ hidden }) => hidden),
  );
  return ways.length === 0 || ways.some((members) => members.every(readable));
}

/**
 * The access rules as they apply to one request's caller. Every generated read, write and subscription asks it which
 * rows and fields the caller may use, and has it parse the caller's `where`. It answers about rows with filters, which
 * become part of the SQL, so a query never fetches a row that the caller may not see.
 */
export class Policy {
  readonly role: Role;
  /**
   * Counts the uses of the app's rule functions and named filters. Their answers can depend on the caller and the
   * tenant, so a filter that was built while this number grew must not be cached for other requests.
   */
  appCalls = 0;
  readonly #models: ApiModels;
  readonly #context: Context;

  constructor(role: Role, models: ApiModels, context: Context) {
    this.role = role;
    this.#models = models;
    this.#context = context;
  }

  /** The rows on which the caller may take `action`: `true` for all, and `false` for none. */
  filter(model: Model, action: Action): Filter {
    const rule = this.role.rule(model, action);
    if (typeof rule === 'boolean') return rule;
    this.appCalls += 1;
    const where: unknown = rule({ caller: this.#context.caller, tenant: this.#context.tenant });
    if (typeof where === 'boolean') return where;
    if (where === null || holdsUndefined(where)) return false;
    try {
      return parseWhere(model, where, RULE_AUTHOR) ?? true;
    } catch (cause) {
      if (!(cause instanceof InvalidWhere)) throw cause;
      throw new Error(`The rule access.${this.role.name}.${model.name}.${action} is wrong: ${cause.message}`, {
        cause,
      });
    }
  }

  /** As `filter`, but throws if the role may not take `action` on the model at all. */
  require(model: Model, action: Action): Filter {
    if (!this.role.allows(model, action)) throw this.role.refusal(`${action} ${model.name}`);
    return this.filter(model, action);
  }

  /** Throws unless the role may use a field, relation, computed field or named filter. */
  requireField(model: Model, name: string, action: FieldAction): void {
    if (this.role.unrestricted) return;
    const api = this.#models.get(model) as ApiModel;
    if (action === 'read' ? mayRead(this.role, api, name) : this.role.allowsField(model, name, action)) return;
    const other = this.role.allowsField(model, name, action) ? model.relations.get(name)?.opposite : undefined;
    const reason = other ? `, which would show ${other.model.name}.${other.name}` : '';
    throw this.role.refusal(`${action === 'create' ? 'set' : action} ${model.name}.${name}${reason}`);
  }

  /**
   * Parses a caller's `where`. It throws if the filter uses a field that the caller may not read, and its relations
   * reach only rows that the caller may read. It does not add the rule of `model` itself: combine the result with
   * `require`. Returns `undefined` if the `where` has no conditions.
   */
  where(model: Model, input: unknown): Filter | undefined {
    if (input === undefined || input === null) return undefined;
    // A named filter is the app's code, so it may use any field. It still sees only related rows that the caller may
    // read.
    const app: WhereAuthor = { ...RULE_AUTHOR, visible: (target) => this.filter(target, 'read') };
    const caller: WhereAuthor = {
      check: (owner, { name }) => this.requireField(owner, name, 'read'),
      visible: (target) => this.require(target, 'read'),
      named: (owner, name, value, negated) => {
        const filters = this.#models.get(owner)?.config.filters;
        if (!filters || !Object.hasOwn(filters, name)) return undefined;
        this.requireField(owner, name, 'read');
        this.appCalls += 1;
        if (value === null) return { filter: undefined };
        return { filter: parseWhere(owner, filters[name]?.where(value, this.#context), app, negated) };
      },
    };
    try {
      return parseWhere(model, input, caller);
    } catch (error) {
      throw error instanceof InvalidWhere ? new RowhouseError('BAD_USER_INPUT', error.message) : error;
    }
  }
}

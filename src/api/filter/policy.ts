import type { Action, FieldAction, Role } from '../../access/rules/role.js';
import { RowhouseError } from '../../errors.js';
import type { Context } from '../../project/context.js';
import type { Model, Relation } from '../../project/model.js';
import { isPlainObject } from '../is-plain-object.js';
import type { ApiModel, ApiModels } from '../schema/api-model.js';
import type { Filter } from './filter.js';
import { InvalidWhere } from './parse-field-filter.js';
import { parseWhere, type WhereAuthor } from './parse-where.js';

/** A rule may look at anything. */
const RULE_AUTHOR: WhereAuthor = { check: () => undefined, visible: () => true, named: () => undefined };

/** Prisma would drop such a condition, and so allow more rows than the rule's author meant. */
function holdsUndefined(value: unknown): boolean {
  if (Array.isArray(value)) return [...(value as unknown[])].some(holdsUndefined);
  return value === undefined || (isPlainObject(value) && Object.values(value).some(holdsUndefined));
}

/** A row's key is in every cursor, so no list of fields can keep it from a role that reads the row. */
export function mayRead(role: Role, { model, key }: ApiModel, name: string): boolean {
  if (!role.allowsField(model, name, 'read')) return key?.fields.some((field) => field.name === name) ?? false;
  const relation = model.relations.get(name);
  return !relation || relation.holdsKey || mayReadOtherSide(role, relation);
}

/** `team { projects }` tells each project's team, so the role must be able to read that from the project too. */
function mayReadOtherSide(role: Role, { target, opposite, link, to }: Relation): boolean {
  const key = target.key?.fields.some(({ hidden }) => hidden) ? [] : (target.key?.fields ?? []);
  const readable = ({ name }: { name: string }) =>
    role.allowsField(target, name, 'read') || key.some((field) => field.name === name);
  // What is not in the API cannot be listed.
  const ways = [opposite ? [opposite] : [], link ? [] : to].filter(
    (members) => members.length > 0 && !members.some(({ hidden }) => hidden),
  );
  return ways.length === 0 || ways.some((members) => members.every(readable));
}

/** One caller's rules, as filters. */
export class Policy {
  readonly role: Role;
  /** Grows whenever an answer came from the app's code, and so holds for this request only. */
  appCalls = 0;
  readonly #models: ApiModels;
  readonly #context: Context;

  constructor(role: Role, models: ApiModels, context: Context) {
    this.role = role;
    this.#models = models;
    this.#context = context;
  }

  /** The rows that the caller may act on: `false` if none. */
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

  /** As `filter`, but throws if the role has no such rule at all. */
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
   * Reads a caller's `where`, in which relations reach only rows that the caller may read. It does not add the model's
   * own rule. `undefined` means that the filter says nothing.
   */
  where(model: Model, input: unknown): Filter | undefined {
    if (input === undefined || input === null) return undefined;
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

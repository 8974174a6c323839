import { RowhouseError } from '../errors.js';
import type { Config, ModelRules, RoleRules, Rule } from '../project/config.js';
import type { Model } from '../project/model.js';

/** What an access rule can allow on a model's rows. */
export type Action = 'read' | 'create' | 'update' | 'delete';
/** The actions that a rule can limit to some of a model's fields. */
export type FieldAction = Exclude<Action, 'delete'>;

/** What the configuration lets one role do. Nothing is allowed unless a rule allows it. */
export class Role {
  readonly name: string;
  /** `owner` may do everything. */
  readonly unrestricted: boolean;
  readonly #rules: ReadonlyMap<string, unknown>;

  constructor(name: string, rules: RoleRules = {}) {
    this.name = name;
    this.unrestricted = name === 'owner';
    this.#rules = new Map(Object.entries(rules));
  }

  #rulesOf(model: Model): ModelRules | undefined {
    return this.#rules.get(model.name) as ModelRules | undefined;
  }

  /** The rule for an action: `true` for every row, `false` for none, or a function that gives the allowed rows. */
  rule(model: Model, action: Action): Rule {
    return this.unrestricted || (this.#rulesOf(model)?.[action] ?? false);
  }

  /** Whether the action is not ruled out altogether. A rule that is a function may still allow this caller no rows. */
  allows(model: Model, action: Action): boolean {
    return this.rule(model, action) !== false;
  }

  /** Whether the rule's list of fields, if it has one, includes this field. It does not check the action itself. */
  allowsField(model: Model, name: string, action: FieldAction): boolean {
    return this.unrestricted || (this.#rulesOf(model)?.fields?.[action]?.includes(name) ?? true);
  }

  /** Whether the role may call one of the app's own root fields. */
  allowsCall(name: string): boolean {
    return this.unrestricted || ((this.#rules.get('$call') as string[] | undefined)?.includes(name) ?? false);
  }

  /** The error for something that the role may not do, such as `read Order`. */
  refusal(deed: string): RowhouseError {
    return this.name === 'anonymous'
      ? new RowhouseError('UNAUTHENTICATED', `A credential is needed to ${deed}. Send it as "Authorization: Bearer …".`)
      : new RowhouseError('FORBIDDEN', `The role "${this.name}" may not ${deed}.`);
  }
}

/** Returns a function that finds a `Role` by name. A role that the configuration does not name may do nothing. */
export function createRoles(access: Config['access'] = {}): (name: string) => Role {
  const roles = new Map(
    Object.entries({ anonymous: {}, ...access, owner: {} }).map(([name, rules]) => [name, new Role(name, rules)]),
  );
  return (name) => roles.get(name) ?? new Role(name);
}

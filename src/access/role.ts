import { RowhouseError } from '../errors.js';
import type { Config, ModelRules, RoleRules, Rule } from '../project/config.js';
import type { Model } from '../project/model.js';

export type Action = 'read' | 'create' | 'update' | 'delete';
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

  rule(model: Model, action: Action): Rule {
    return this.unrestricted || (this.#rulesOf(model)?.[action] ?? false);
  }

  /** Whether any row can be allowed. */
  allows(model: Model, action: Action): boolean {
    return this.rule(model, action) !== false;
  }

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

/** Looks roles up by name. A role that the configuration does not name may do nothing. */
export function createRoles(access: Config['access'] = {}): (name: string) => Role {
  const roles = new Map(
    Object.entries({ anonymous: {}, ...access, owner: {} }).map(([name, rules]) => [name, new Role(name, rules)]),
  );
  return (name) => roles.get(name) ?? new Role(name);
}

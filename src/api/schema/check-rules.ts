import type { GraphQLObjectType, GraphQLSchema } from 'graphql';
import { ProjectError } from '../../errors.js';
import type { ModelRules } from '../../project/config.js';
import type { TenantSettings } from '../../project/context.js';
import type { Model } from '../../project/model.js';
import type { Project } from '../../project/project.js';
import { suggest } from '../../project/suggest.js';
import { isPlainObject } from '../is-plain-object.js';
import type { ApiModels } from './api-model.js';

const CONNECTIVES = ['AND', 'OR', 'NOT', 'is', 'isNot', 'some', 'every', 'none'];

/** Throws unless `name` is among `known`. `what` completes the message, as in "… is not a field of Order". */
type Require = (name: string, known: string[], what: string) => void;

/** Checks that each name in a rule's `where` is a field or a relation, at any depth. */
function checkWhere(model: Model, where: unknown, require: Require): void {
  for (const [name, value] of [where].flat().filter(isPlainObject).flatMap(Object.entries) as [string, unknown][]) {
    if (model.fields.has(name)) continue;
    const target = model.relations.get(name)?.target;
    if (target ?? CONNECTIVES.includes(name)) checkWhere(target ?? model, value, require);
    else require(name, [...model.fields.keys(), ...model.relations.keys()], `a field of ${model.name}`);
  }
}

/** A rule is a function, so its `where` can only be seen by calling it. This calls it once, for a made-up caller. */
function sampleOf(rule: unknown, role: string, project: Project): unknown {
  if (typeof rule !== 'function') return undefined;
  const caller = { kind: 'user', id: '0', role, email: 'someone@example.com' };
  const tenant = {
    id: '0',
    slug: 'sample',
    name: 'Sample',
    settings: (project.config.settings?.defaults ?? {}) as TenantSettings,
  };
  try {
    return (rule as (context: object) => unknown)({ caller, tenant });
  } catch {
    // The rule needs a real caller, so it goes unchecked here. A wrong name in it still fails every request that uses
    // it.
    return undefined;
  }
}

/**
 * Checks the app's access rules against the schema when the app starts. It throws if a rule names a model, a field or a
 * root field that does not exist, or would not do what it says. `reserved` lists the root fields that no rule may
 * grant.
 */
export function checkRules(
  project: Project,
  schema: GraphQLSchema,
  models: ApiModels,
  reserved: readonly string[],
): void {
  const roots = [schema.getQueryType(), schema.getMutationType(), schema.getSubscriptionType()];
  const callable = roots
    .flatMap((root) => Object.values(root?.getFields() ?? {}))
    .filter(({ extensions }) => extensions.custom)
    .map(({ name }) => name);
  const fail = (path: string[], message: string) =>
    new ProjectError(`${path.join('.')}: ${message}`, project.placeOf(path));
  const requireAt =
    (...path: string[]): Require =>
    (name, known, what) => {
      if (!known.includes(name)) throw fail(path, `"${name}" is not ${what}.${suggest(name, known)}`);
    };

  for (const [role, { $call = [], ...rulesByModel }] of Object.entries(project.config.access ?? {})) {
    if (role === 'owner' && Object.keys(rulesByModel).length > 0) {
      throw fail(['access', role], '"owner" may do everything, so no rule can limit it. Name another role.');
    }
    for (const name of $call) {
      const path = ['access', role, '$call'];
      if (reserved.includes(name)) throw fail(path, `"${name}" is for "owner" alone, and cannot be granted.`);
      requireAt(...path)(name, callable, "one of the app's own root fields");
    }
    for (const [name, given] of Object.entries(rulesByModel)) {
      requireAt('access', role)(name, [...project.models.keys()], 'a model');
      const model = project.models.get(name) as Model;
      const { fields = {}, ...rules } = (given as ModelRules | undefined) ?? {};
      const api = models.get(model);
      const type = api && (schema.getType(api.names.type) as GraphQLObjectType);
      const known = [...Object.keys(type?.getFields() ?? {}), ...Object.keys(api?.config.filters ?? {})];
      for (const [action, listed] of Object.entries(fields)) {
        for (const field of listed)
          requireAt('access', role, name, 'fields', action)(field, known, `a field of ${name} in the API`);
      }
      for (const [action, rule] of Object.entries(rules)) {
        const where = sampleOf(rule, role, project);
        if (typeof (where as Partial<Promise<unknown>> | undefined)?.then === 'function') {
          Promise.resolve(where).catch(() => undefined);
          throw fail(
            ['access', role, name, action],
            'a rule cannot be async. Put what it needs in the `where` that it returns.',
          );
        }
        checkWhere(model, where, requireAt('access', role, name, action));
      }
    }
  }
}

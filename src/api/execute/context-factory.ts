import { SESSION } from '../../access/context-session.js';
import { createRoles } from '../../access/rules/role.js';
import type { Context, Db, Loaders, Services } from '../../project/context.js';
import type { Project } from '../../project/project.js';
import type { ApiModels } from '../schema/api-model.js';
import type { Live } from '../subscriptions/live.js';
import { RowLoaders } from '../read/row-loaders.js';
import type { PlanCache } from '../read/plan-cache.js';
import { Policy } from '../filter/policy.js';
import { Reader } from '../read/reader.js';
import { API_STATE, type ApiState } from './api-state.js';
import { SqlRunner } from '../sql/statement-cache.js';
import type { ContextParts } from '../tenant-api.js';

const OWNER = Symbol('owner');

/** Makes objects whose properties are each built from an owner, on first use. */
function lazyObjects<Owner>(makers: Iterable<readonly [string, (owner: Owner) => unknown]>): (owner: Owner) => object {
  const prototype = {};
  for (const [name, make] of makers) {
    Object.defineProperty(prototype, name, {
      enumerable: true,
      get(this: { [OWNER]: Owner }) {
        const value = make(this[OWNER]);
        Object.defineProperty(this, name, { value, enumerable: true });
        return value;
      },
    });
  }
  return (owner) => {
    const object = Object.create(prototype) as { [OWNER]: Owner };
    object[OWNER] = owner;
    return object;
  };
}

interface SharedParts {
  readonly project: Project;
  readonly models: ApiModels;
  readonly plans: PlanCache;
  readonly live: Live | undefined;
}

type OpenContext = { -readonly [Name in keyof Context]: Context[Name] | undefined } & {
  [SESSION]: unknown;
  [API_STATE]: ApiState | undefined;
};

export function createContextFactory({ project, models, plans, live }: SharedParts): (parts: ContextParts) => Context {
  const runner = new SqlRunner();
  const roleOf = createRoles(project.config.access);
  const servicesFor = lazyObjects<Context>(Object.entries(project.config.services ?? {}));
  const loadersFor = lazyObjects<RowLoaders>(
    [...project.models.values()].map((model) => [model.delegate, (loaders) => loaders.for(model)]),
  );

  return ({ tenant, caller, session, log }) => {
    const loaders = new RowLoaders(session);
    const open: OpenContext = {
      tenant,
      caller,
      log,
      db: session.db as Db,
      loaders: loadersFor(loaders) as Loaders,
      services: undefined,
      publish: (name, payload) => live?.publish(context, name, payload),
      [SESSION]: session,
      [API_STATE]: undefined,
    };
    const context = open as Context;
    const policy = new Policy(roleOf(caller.role), models, context);
    open.services = servicesFor(context) as Services;
    open[API_STATE] = { policy, reader: new Reader({ plans, runner, session, policy, loaders }) };
    live?.attach(context, session);
    return context;
  };
}

import { SESSION } from '../../access/context-session.js';
import { createRoles } from '../../access/role.js';
import type { Session } from '../../database/session.js';
import type { Caller, Context, Db, Loaders, Log, Services, Tenant } from '../../project/context.js';
import type { Project } from '../../project/project.js';
import { Policy } from '../filter/policy.js';
import type { PlanCache } from '../read/plan-cache.js';
import { Reader } from '../read/reader.js';
import { RowLoaders } from '../read/row-loaders.js';
import type { ApiModels } from '../schema/api-model.js';
import type { ChangeHub } from '../subscriptions/change-hub.js';
import type { DomainEvents } from '../subscriptions/domain-events.js';
import { API_STATE, type ApiState } from './api-state.js';

const OWNER = Symbol('owner');

/**
 * Returns a factory of objects whose properties are computed from the object's `owner` on first use, and then kept. The
 * getters live on one shared prototype, so a request pays nothing for the services and loaders that it does not use.
 */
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

/** What the server knows about a request before the API sees it. */
export interface ContextOptions {
  readonly tenant: Tenant;
  readonly caller: Caller;
  /** The request's only way to the tenant's database. Whoever opened it closes it. */
  readonly session: Session;
  readonly log: Log;
}

/** A context under construction. Its services and its policy refer to the context, so they are added afterwards. */
type PartialContext = { -readonly [Name in keyof Context]: Context[Name] | undefined } & {
  [SESSION]: unknown;
  [API_STATE]: ApiState | undefined;
};

/**
 * Returns the function that makes each request's context. A context holds what an app's resolvers see (`tenant`,
 * `caller`, `db`, `loaders`, `services`, `log` and `publish`) and, under symbols, the session and the generated API's
 * own state. Making one does not touch the database.
 */
export function createContextFactory(
  project: Project,
  models: ApiModels,
  plans: PlanCache,
  changes: ChangeHub | undefined,
  events: DomainEvents | undefined,
): (options: ContextOptions) => Context {
  const roleOf = createRoles(project.config.access);
  const servicesFor = lazyObjects<Context>(Object.entries(project.config.services ?? {}));
  const loadersFor = lazyObjects<RowLoaders>(
    [...project.models.values()].map((model) => [model.delegate, (loaders) => loaders.for(model)]),
  );

  return ({ tenant, caller, session, log }) => {
    const loaders = new RowLoaders(session);
    const partial: PartialContext = {
      tenant,
      caller,
      log,
      db: session.db as Db,
      loaders: loadersFor(loaders) as Loaders,
      services: undefined,
      publish: (name, payload) => {
        if (events) session.afterCommit(() => events.emit(context.tenant.id, { name, payload, log: context.log }));
      },
      [SESSION]: session,
      [API_STATE]: undefined,
    };
    const context = partial as Context;
    const policy = new Policy(roleOf(caller.role), models, context);
    partial.services = servicesFor(context) as Services;
    partial[API_STATE] = { policy, reader: new Reader(plans, session, policy, loaders) };
    changes?.captureFrom(session, tenant.id);
    return context;
  };
}

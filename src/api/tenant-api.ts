// The GraphQL API that Rowhouse generates from an app's Prisma schema. Start here, then read execute/executor.ts.
//
//   schema/         builds the GraphQL types from the models, once, when the app starts
//   execute/        checks an operation's limits and runs it; makes each request's context
//   filter/         turns a `where` and the caller's access rules into one filter tree
//   read/           turns a selection into a read plan, and the plan's result into a response
//   write/          the generated mutations, with their nested writes and checks
//   sql/            turns filters and read plans into SQL, and runs it on the request's session
//   subscriptions/  delivers committed changes to subscribers, and domain events to the app's handlers
import type { GraphQLSchema } from 'graphql';
import type { ApiModule } from '../access/api-module.js';
import type { Context } from '../project/context.js';
import type { Project } from '../project/project.js';
import { createContextFactory, type ContextOptions } from './execute/create-context.js';
import { createExecutor, type Executor } from './execute/executor.js';
import { limitsOf } from './limits.js';
import { PlanCache } from './read/plan-cache.js';
import { buildSchema } from './schema/build-schema.js';
import { checkRules } from './schema/check-rules.js';
import { guardFields } from './schema/guard-fields.js';
import type { ChangeHub } from './subscriptions/change-hub.js';
import type { DomainEvents } from './subscriptions/domain-events.js';

/**
 * The GraphQL API of an app. All tenants share one instance: which tenant an operation reaches is decided only by the
 * session in its context. It knows nothing of HTTP or WebSockets.
 */
export interface TenantApi extends Executor {
  readonly schema: GraphQLSchema;
  /** Warnings for the app's developer, one for each model or enum that was renamed because its name was taken. */
  readonly notices: readonly string[];
  /** Makes the context of one request, which `execute` and every resolver receive. */
  createContext(options: ContextOptions): Context;
}

export interface TenantApiOptions {
  readonly project: Project;
  /** Built-in additions to the schema, such as the fields for users and signing in. */
  readonly modules?: readonly ApiModule[];
  /** Carries committed changes to subscribers. Without it, the schema has its subscriptions but they cannot start. */
  readonly changes?: ChangeHub;
  /** Runs the app's event handlers. Without it, `context.publish` does nothing. */
  readonly events?: DomainEvents;
}

/** Builds the API when the app starts. Throws a `ProjectError` if the app's configuration does not fit its schema. */
export function createTenantApi({ project, modules = [], changes, events }: TenantApiOptions): TenantApi {
  const { schema, models, notices } = buildSchema(project, modules, changes);
  const ownerOnlyFields = modules.flatMap(({ reserved }) => reserved);
  const openFields = modules.flatMap(({ open }) => open);
  checkRules(project, schema, models, ownerOnlyFields);
  guardFields(schema, models, openFields);

  const plans = new PlanCache(schema);
  return {
    schema,
    notices,
    createContext: createContextFactory(project, models, plans, changes, events),
    ...createExecutor(schema, plans, limitsOf(project.config)),
  };
}

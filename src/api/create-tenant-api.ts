import type { ApiModule } from '../access/api-module.js';
import type { Project } from '../project/project.js';
import { buildSchema } from './schema/build-schema.js';
import { checkRules } from './schema/check-rules.js';
import { createContextFactory } from './execute/context-factory.js';
import { Executor } from './execute/executor.js';
import { guardFields } from './schema/guard-fields.js';
import { limitsOf } from './limits.js';
import type { Live } from './subscriptions/live.js';
import { PlanCache } from './read/plan-cache.js';
import type { TenantApi } from './tenant-api.js';

export interface TenantApiOptions {
  readonly project: Project;
  readonly modules?: readonly ApiModule[];
  /** Without it, the schema has its subscriptions but nothing reaches them. */
  readonly live?: Live;
}

export function createTenantApi({ project, modules = [], live }: TenantApiOptions): TenantApi {
  const { schema, models, notices } = buildSchema(project, modules, live);
  checkRules(
    project,
    schema,
    models,
    modules.flatMap(({ reserved }) => reserved),
  );
  guardFields(
    schema,
    models,
    modules.flatMap(({ open }) => open),
  );
  const plans = new PlanCache(schema);
  const executor = new Executor(schema, plans, limitsOf(project.config));
  return {
    schema,
    notices,
    createContext: createContextFactory({ project, models, plans, live }),
    check: (request) => executor.check(request),
    execute: (request) => executor.execute(request),
  };
}

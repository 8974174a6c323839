import type { ApiModule } from '../access/api-module.js';
import type { Project } from '../project/project.js';
import { buildSchema } from './build-schema.js';
import { checkRules } from './check-rules.js';
import { createContextFactory } from './context-factory.js';
import { Executor } from './executor.js';
import { guardFields } from './guard-fields.js';
import { limitsOf } from './limits.js';
import type { Live } from './live/live.js';
import { OperationPlans } from './plan/operation-plans.js';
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
  const plans = new OperationPlans(schema);
  const executor = new Executor(schema, plans, limitsOf(project.config));
  return {
    schema,
    notices,
    createContext: createContextFactory({ project, models, plans, live }),
    check: (request) => executor.check(request),
    execute: (request) => executor.execute(request),
  };
}

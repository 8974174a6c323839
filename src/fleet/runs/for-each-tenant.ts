import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { RowhouseError } from '../../errors.js';
import type { Context } from '../../project/context.js';
import type { Fleet } from '../fleet.js';
import { checkConcurrency, inParallel } from './in-parallel.js';
import { selectTenants } from './select-tenants.js';

export type TenantResult<Value> = { readonly slug: string } & (
  | { readonly status: 'done'; readonly value: Value }
  | { readonly status: 'failed'; readonly error: unknown }
  | { readonly status: 'cancelled' }
);

export interface ForEachTenantOptions<Value = unknown> {
  /** How many tenants at a time. The default is 8. */
  readonly concurrency?: number | undefined;
  /** Once it aborts, tenants that have not begun are `cancelled`. Those under way are waited for. */
  readonly signal?: AbortSignal | undefined;
  /** Only these. The default is every active tenant. */
  readonly slugs?: readonly string[] | undefined;
  readonly includeSuspended?: boolean | undefined;
  /** Told of each tenant as it ends. */
  readonly onResult?: ((result: TenantResult<Value>, progress: { done: number; total: number }) => void) | undefined;
}

/** Runs `work` in each tenant's own context. One that fails does not stop the others. Results are in order of slug. */
export async function forEachTenant<Value>(
  fleet: Fleet,
  work: (context: Context, signal: AbortSignal) => Value | Promise<Value>,
  options: ForEachTenantOptions<Value> = {},
): Promise<TenantResult<Value>[]> {
  const concurrency = checkConcurrency(options.concurrency);
  const statuses = options.includeSuspended ? (['ACTIVE', 'SUSPENDED'] as const) : (['ACTIVE'] as const);
  const tenants = await selectTenants(fleet, options.slugs, statuses);

  async function visit({ id, slug }: TenantEntry, signal: AbortSignal): Promise<TenantResult<Value>> {
    if (signal.aborted) return { slug, status: 'cancelled' };
    try {
      // It is read again, because a long run gives it time to be moved, suspended or deleted.
      const tenant = await fleet.catalog.tenants.byId(id);
      if (tenant?.status === 'SUSPENDED' && !options.includeSuspended) {
        throw new RowhouseError('TENANT_SUSPENDED', `The tenant "${slug}" is suspended.`);
      }
      if (!tenant || tenant.status === 'DELETED') {
        throw new RowhouseError('TENANT_NOT_FOUND', `The tenant "${slug}" has been deleted.`);
      }
      const record = await fleet.catalog.recordOf(tenant);
      return { slug, status: 'done', value: await fleet.runAsSystem(record, async (context) => work(context, signal)) };
    } catch (error) {
      return error !== undefined && error === signal.reason
        ? { slug, status: 'cancelled' }
        : { slug, status: 'failed', error };
    }
  }

  return fleet.runs.track((stopping) => {
    const signal = options.signal ? AbortSignal.any([options.signal, stopping.signal]) : stopping.signal;
    let done = 0;
    return inParallel(tenants, concurrency, async (tenant) => {
      const result = await visit(tenant, signal);
      options.onResult?.(result, { done: (done += 1), total: tenants.length });
      return result;
    });
  });
}

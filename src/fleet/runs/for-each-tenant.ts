import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { RowhouseError } from '../../errors.js';
import type { Context } from '../../project/context.js';
import type { Fleet } from '../fleet.js';
import { checkConcurrency, inParallel } from './in-parallel.js';
import { selectTenants } from './select-tenants.js';

/**
 * What happened to one tenant in `rowhouse.forEachTenant`. Check `status` to get at the `value` or the `error`.
 *
 * @example
 * ```ts
 * import { createRowhouse } from 'rowhouse';
 *
 * const rowhouse = await createRowhouse();
 * for (const result of await rowhouse.forEachTenant(({ db }) => db.order.count())) {
 *   if (result.status === 'done') console.log(result.slug, result.value);
 *   else if (result.status === 'failed') console.error(result.slug, result.error);
 * }
 * ```
 */
export type TenantResult<Value> = {
  /** The tenant's slug when the call began. */
  readonly slug: string;
} & (
  | {
      /** Your function returned. */
      readonly status: 'done';
      /** What your function returned for this tenant. */
      readonly value: Value;
    }
  | {
      /** Your function threw, or was not called because the tenant is suspended or deleted. */
      readonly status: 'failed';
      /** What was thrown. For a suspended or deleted tenant, a `RowhouseError`. */
      readonly error: unknown;
    }
  | {
      /**
       * The `signal` aborted or Rowhouse was closed, and your function either had not begun for this tenant or stopped
       * by throwing its signal's reason.
       */
      readonly status: 'cancelled';
    }
);

/**
 * Options for `rowhouse.forEachTenant`.
 *
 * @example
 * ```ts
 * import { createRowhouse } from 'rowhouse';
 *
 * const rowhouse = await createRowhouse();
 * await rowhouse.forEachTenant(({ db }) => db.order.count(), {
 *   concurrency: 4,
 *   signal: AbortSignal.timeout(60_000),
 *   onResult: ({ slug, status }, { done, total }) => console.log(`${done}/${total} ${slug}: ${status}`),
 * });
 * ```
 */
export interface ForEachTenantOptions<Value = unknown> {
  /** How many tenants to work on at a time, from 1 to 256. The default is 8. */
  readonly concurrency?: number | undefined;
  /**
   * Stops the call early. Once it aborts, tenants that have not begun get the status `cancelled`. Those under way are
   * waited for, and the signal that your function gets as its second argument aborts too.
   */
  readonly signal?: AbortSignal | undefined;
  /**
   * Works on these tenants only. The default is every active tenant. A slug that is unknown, or whose registration has
   * not finished, rejects the whole call before any work begins. A deleted tenant gets the status `failed`.
   */
  readonly slugs?: readonly string[] | undefined;
  /**
   * Works on suspended tenants too. By default they are left out, and one that is named in `slugs` gets the status
   * `failed`.
   */
  readonly includeSuspended?: boolean | undefined;
  /**
   * Called as each tenant ends, with its result and how many tenants have ended so far. If it throws, no more tenants
   * are begun and the call rejects with that error.
   */
  readonly onResult?: ((result: TenantResult<Value>, progress: { done: number; total: number }) => void) | undefined;
}

/**
 * Runs `work` in each tenant's own context, a few tenants at a time. A tenant that fails does not stop the others. The
 * results are in order of slug.
 */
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
      // The list was made at the start, and the tenant may have been moved, suspended or deleted since.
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

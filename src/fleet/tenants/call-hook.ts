import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { TenantEvent } from '../../project/config.js';
import type { Fleet } from '../fleet.js';

/**
 * Calls the hook that the app's configuration has for an event, if any. The event has been committed already and cannot
 * be undone, so a hook that fails is only logged. `before` is the tenant as it was before a rename.
 */
export async function callHook(
  fleet: Fleet,
  event: TenantEvent,
  entry: TenantEntry,
  before?: TenantEntry,
): Promise<void> {
  const hook = fleet.project.config.hooks?.[event];
  if (!hook) return;
  const { id, slug, name } = entry;
  const log = fleet.log.child({ tenant: slug });
  try {
    const { settings } = await fleet.catalog.settingsOf(entry);
    const renaming = event === 'renamed' && before && { previous: { slug: before.slug, name: before.name } };
    await hook({ tenant: { id, slug, name, settings }, log, ...renaming });
  } catch (error) {
    log.error({ err: error }, `The app's "${event}" hook failed.`);
  }
}

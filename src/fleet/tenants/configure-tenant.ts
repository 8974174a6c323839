import type { CatalogChange } from '../../catalog/catalog-change.js';
import { badInput } from '../../catalog/input-errors.js';
import {
  describeProblems,
  isJsonObject,
  mergeSettings,
  type SettingProblem,
  type SettingValues,
} from '../../catalog/settings/tenant-settings.js';
import type { TenantReader } from '../../catalog/tables/tenant-table.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { RowhouseError } from '../../errors.js';
import type { Fleet } from '../fleet.js';
import { changeTenant } from './change-tenant.js';
import { findTenantIn } from './find-tenant.js';

/** Each process caches the settings of every tenant that it serves, so their size needs a bound. */
const MAX_SETTINGS_LENGTH = 16_384;
const MAX_ANCESTORS = 8;

type Lineage = Pick<TenantEntry, 'parentId' | 'settings'>;

/**
 * Changes a tenant's own settings. `settings` is merged into them, and a `null` in it removes a setting. With
 * `replace`, it takes their place. Nothing changes if the result would be invalid for the tenant or for one that
 * inherits from it.
 */
export async function updateSettings(
  fleet: Fleet,
  slug: string,
  settings: unknown,
  { replace = false } = {},
): Promise<TenantEntry> {
  const { tenant } = await changeTenant(fleet, slug, async (before, change) => {
    const merged = ownSettings(replace ? {} : before.settings, settings);
    await change.tenants.setSettings(before.id, merged);
    await checkFamily(fleet, change, { id: before.id, parentId: before.parentId, settings: merged });
    // An app may keep secrets in its settings, so the audit log gets the names that changed and not their values.
    const names = Object.keys({ ...before.settings, ...merged });
    const changed = names.filter((name) => JSON.stringify(before.settings[name]) !== JSON.stringify(merged[name]));
    return changed.length === 0 ? undefined : { action: 'tenant.settingsChanged', details: { names: changed } };
  });
  return tenant;
}

/** Makes a tenant inherit its settings from `parent`, or with `null` from the app's defaults alone. */
export async function setParent(fleet: Fleet, slug: string, parent: string | null): Promise<TenantEntry> {
  const { tenant } = await changeTenant(fleet, slug, async ({ id, parentId: before, settings }, change) => {
    const parentId = parent === null ? null : await usableParentId(change.tenants, parent);
    if (parentId === before) return undefined;
    if ((await change.tenants.ancestorsOf({ parentId })).some((ancestor) => ancestor.id === id)) {
      throw badInput('parent', `With the parent "${String(parent)}", "${slug}" would inherit from itself.`);
    }
    await change.tenants.setParent(id, parentId);
    await checkFamily(fleet, change, { id, parentId, settings });
    return { action: 'tenant.parentChanged', details: { parent } };
  });
  return tenant;
}

/**
 * Validates the parent and the settings of a tenant that is about to be registered, and returns them as they are
 * stored.
 */
export async function checkLineage(
  fleet: Fleet,
  tenants: TenantReader,
  input: { readonly parent?: string | null | undefined; readonly settings?: unknown },
): Promise<Lineage> {
  const parentId = typeof input.parent === 'string' ? await usableParentId(tenants, input.parent) : null;
  const lineage = { parentId, settings: ownSettings({}, input.settings ?? {}) };
  await checkSettingLayers(
    fleet,
    [...(await tenants.ancestorsOf(lineage)), lineage].map(({ settings }) => settings),
  );
  return lineage;
}

/**
 * Throws if a tenant would have too many ancestors, or invalid settings after inheritance. `layers` run from the
 * furthest ancestor's settings to the tenant's own.
 */
export async function checkSettingLayers({ catalog }: Fleet, layers: readonly SettingValues[]): Promise<void> {
  checkDepth(layers.length - 1);
  refuse((await catalog.settingsResolver.resolve(layers)).problems, 'The settings are invalid.');
}

/**
 * After `head` has had its settings or its parent changed, validates the settings that it and each of its descendants
 * end up with. It also touches the descendants, whose cached records hold what they inherit.
 */
async function checkFamily(
  fleet: Fleet,
  { tenants, touch }: CatalogChange,
  head: Lineage & { id: string },
): Promise<void> {
  const { settingsResolver } = fleet.catalog;
  const line = [...(await tenants.ancestorsOf(head)), head].map(({ settings }) => settings);
  await checkSettingLayers(fleet, line);

  const children = new Map<string | null, TenantEntry[]>();
  for (const tenant of await tenants.descendantsOf(head.id)) {
    const siblings = children.get(tenant.parentId) ?? [];
    children.set(tenant.parentId, siblings);
    siblings.push(tenant);
  }
  const visit = async (id: string, above: SettingValues[]): Promise<void> => {
    for (const child of children.get(id) ?? []) {
      checkDepth(above.length);
      const layers = [...above, child.settings];
      if (Object.keys(child.settings).length > 0) {
        refuse(
          (await settingsResolver.resolve(layers)).problems,
          `That would make the settings of "${child.slug}" invalid.`,
        );
      }
      touch(child.id);
      await visit(child.id, layers);
    }
  };
  await visit(head.id, line);
}

/** Merges `patch` into a tenant's own settings, checks their size, and returns them as plain JSON. */
export function ownSettings(base: SettingValues, patch: unknown): SettingValues {
  if (!isJsonObject(patch))
    throw badInput('settings', 'The settings must be a JSON object, such as {"rateLimit": 600}.');
  const text = JSON.stringify(mergeSettings(base, patch));
  if (text.length > MAX_SETTINGS_LENGTH) {
    throw badInput(
      'settings',
      `The settings take ${text.length} characters as JSON, and may take ${MAX_SETTINGS_LENGTH}.`,
    );
  }
  return JSON.parse(text) as SettingValues;
}

/** The id of the tenant with this slug, provided that it is active or suspended and so can be a parent. */
export async function usableParentId(tenants: TenantReader, slug: string): Promise<string> {
  const { id, status } = await findTenantIn(tenants, slug, 'parent');
  if (status === 'ACTIVE' || status === 'SUSPENDED') return id;
  throw badInput('parent', `The tenant "${slug}" is ${status.toLowerCase()}, so it cannot be a parent.`);
}

function checkDepth(ancestors: number): void {
  if (ancestors > MAX_ANCESTORS) throw badInput('parent', `A tenant may have ${MAX_ANCESTORS} ancestors at most.`);
}

function refuse(problems: readonly SettingProblem[], lead: string): void {
  if (problems.length === 0) return;
  throw new RowhouseError('BAD_USER_INPUT', `${lead} ${describeProblems(problems)}`, {
    extensions: { field: 'settings', problems },
  });
}

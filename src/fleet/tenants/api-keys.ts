import { randomUUID } from 'node:crypto';
import { newApiKey } from '../../catalog/api-key.js';
import { badInput, conflict } from '../../catalog/input-errors.js';
import type { ApiKey, ApiKeyTable, IssuedApiKey } from '../../catalog/tables/api-key-table.js';
import { RowhouseError } from '../../errors.js';
import { assignableRoles } from '../../project/assignable-roles.js';
import { checkName } from '../check-name.js';
import type { Fleet } from '../fleet.js';
import { changeTenant } from './change-tenant.js';

/** A tenant's cached record holds all of its keys that are not revoked, so their number needs a bound. */
const MAX_KEYS = 1000;
const PREFIX_LENGTH = 11;

export interface ApiKeyInput {
  readonly role: string;
  readonly name?: string | null | undefined;
  readonly expiresAt?: Date | null | undefined;
}

/** Gives a tenant a new API key. The catalog stores only its hash, so the result is the one chance to see the key. */
export async function createApiKey(fleet: Fleet, slug: string, input: ApiKeyInput): Promise<IssuedApiKey> {
  const role = checkName(input.role, 'role');
  if (role === 'anonymous') throw badInput('role', 'The role "anonymous" is for callers with no key. Name another.');
  if (input.expiresAt && input.expiresAt.getTime() <= Date.now()) {
    throw badInput('expiresAt', `The key would have expired already, at ${input.expiresAt.toISOString()}.`);
  }
  const issued = issueKey({ ...input, role, name: typeof input.name === 'string' ? checkName(input.name) : null });

  await changeTenant(fleet, slug, async (tenant, { apiKeys }) => {
    if (tenant.status === 'DELETED') throw conflict('slug', `The tenant "${slug}" is deleted. Undelete it first.`);
    if ((await apiKeys.countUnrevoked(tenant.id)) >= MAX_KEYS) {
      throw new RowhouseError('LIMIT_EXCEEDED', `A tenant may have ${MAX_KEYS} keys. Revoke some, expired ones first.`);
    }
    await apiKeys.add(tenant.id, issued);
    return { action: 'key.created', details: { id: issued.key.id, prefix: issued.key.prefix, role } };
  });
  return issued;
}

/**
 * `owner`, and the roles that the app's access rules name. A key may be given any other role too, so that it can be
 * made before the release that defines that role.
 */
export function knownRoles({ project }: Fleet): string[] {
  return assignableRoles(project.config);
}

/** Stops a key for good. `id` is the key's id or its prefix. Revoking a key again changes nothing. */
export function revokeApiKey(fleet: Fleet, slug: string, id: string): Promise<ApiKey> {
  return changeKey(fleet, slug, id, async (key, apiKeys) => {
    if (key.revokedAt) return undefined;
    await apiKeys.revoke(key.id);
    return { action: 'key.revoked' };
  });
}

/** Sets when a key stops working, or with `null` that it never does. */
export function expireApiKey(fleet: Fleet, slug: string, id: string, at: Date | null): Promise<ApiKey> {
  return changeKey(fleet, slug, id, async (key, apiKeys) => {
    if (key.revokedAt) throw conflict('id', `The key ${key.prefix} is revoked, which is final. Create another.`);
    await apiKeys.setExpiry(key.id, at);
    return { action: 'key.expirySet', expiresAt: at?.toISOString() ?? null };
  });
}

/** Generates a key. It works only once it has been added to the catalog. */
export function issueKey({ role, name = null, expiresAt = null }: ApiKeyInput): IssuedApiKey {
  const apiKey = newApiKey();
  const prefix = apiKey.slice(0, PREFIX_LENGTH);
  return {
    apiKey,
    key: { id: randomUUID(), prefix, name, role, status: 'ACTIVE', createdAt: new Date(), expiresAt, revokedAt: null },
  };
}

/**
 * Finds a tenant's key by id or prefix, runs `work` on it in a catalog change, and returns the key as it is afterwards.
 * `work` returns the action and any details for the audit log, or nothing if it changed nothing.
 */
async function changeKey(
  fleet: Fleet,
  slug: string,
  id: string,
  work: (key: ApiKey, apiKeys: ApiKeyTable) => Promise<{ action: string } | undefined>,
): Promise<ApiKey> {
  const pick = (keys: readonly ApiKey[]) => {
    const [key, other] = keys.filter((key) => key.id === id || key.prefix === id);
    if (other) throw badInput('id', 'Several keys have that prefix. Give the id of one.');
    if (key) return key;
    // The argument is not repeated, because it may be a whole key that was pasted by mistake.
    throw new RowhouseError('NOT_FOUND', `The tenant "${slug}" has no key with that id or prefix.`, {
      extensions: { field: 'id' },
    });
  };
  const { tenant } = await changeTenant(fleet, slug, async (tenant, { apiKeys }) => {
    const key = pick(await apiKeys.list(tenant.id));
    const outcome = await work(key, apiKeys);
    if (!outcome) return undefined;
    const { action, ...details } = outcome;
    return { action, details: { id: key.id, prefix: key.prefix, ...details } };
  });
  return pick(await fleet.catalog.apiKeys.list(tenant.id));
}

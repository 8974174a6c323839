import { hashApiKey } from '../catalog/api-key.js';
import type { Directory } from '../catalog/directory/directory.js';
import type { ApiKeyRecord, TenantRecord } from '../catalog/tenant-record.js';
import type { Caller } from '../project/context.js';
import { invalidCredential, unauthenticated } from './access-errors.js';

/**
 * Finds the caller that an API key stands for, or throws `UNAUTHENTICATED`. The key is looked up in this tenant's
 * catalog record, which holds only this tenant's keys, so another tenant's key can never match.
 */
export function authenticateApiKey(directory: Directory, record: TenantRecord, key: string): Caller | Promise<Caller> {
  const hash = hashApiKey(key);
  const known = record.keys.get(hash);
  return known ? callerOf(known) : findNewKey(directory, record.id, hash).then(callerOf);
}

/**
 * Looks for a key again after refreshing the cache of catalog records. Another process may have created the key, and
 * its holder may have sent it here, before this process heard of the change.
 */
async function findNewKey(directory: Directory, tenantId: string, hash: string): Promise<ApiKeyRecord> {
  // If the catalog is down, no key can have been created meanwhile, so the cached record is good enough.
  await directory.refresh().catch(() => undefined);
  const key = (await directory.byId(tenantId))?.keys.get(hash);
  if (!key) throw invalidCredential();
  return key;
}

function callerOf({ id, role, expiresAt }: ApiKeyRecord): Caller {
  if (expiresAt && expiresAt.getTime() <= Date.now()) throw unauthenticated('The API key has expired.');
  return { kind: 'apiKey', id, role };
}

import { hashApiKey } from '../catalog/api-key.js';
import type { ApiKeyRecord, TenantRecord } from '../catalog/tenant-record.js';
import type { Directory } from '../catalog/directory/directory.js';
import type { Caller } from '../project/context.js';
import { invalidCredential, unauthenticated } from './access-errors.js';

/** A tenant's record holds only that tenant's keys, so no other tenant's key can match. */
export function authenticateApiKey(directory: Directory, record: TenantRecord, key: string): Caller | Promise<Caller> {
  const hash = hashApiKey(key);
  const known = record.keys.get(hash);
  return known ? callerOf(known) : findNewKey(directory, record.id, hash).then(callerOf);
}

/** Another process may have made the key a moment ago. */
async function findNewKey(directory: Directory, tenantId: string, hash: string): Promise<ApiKeyRecord> {
  // While the catalog is down no key can be made, so the cached record has the answer.
  await directory.refresh().catch(() => undefined);
  const key = (await directory.byId(tenantId))?.keys.get(hash);
  if (!key) throw invalidCredential();
  return key;
}

function callerOf({ id, role, expiresAt }: ApiKeyRecord): Caller {
  if (expiresAt && expiresAt.getTime() <= Date.now()) throw unauthenticated('The API key has expired.');
  return { kind: 'apiKey', id, role };
}

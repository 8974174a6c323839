import { sealKeyCheck } from '../../catalog/install-catalog.js';
import { auditIn } from '../audit.js';
import type { Fleet } from '../fleet.js';
import { rewriteConnectionStrings } from './rewrite-connection-strings.js';

/** Encrypts with ROWHOUSE_SECRET whatever a previous secret encrypted, and returns how many values that was. */
export async function reencryptCatalog(fleet: Fleet): Promise<number> {
  const { secrets } = fleet.catalog;
  const count = await rewriteConnectionStrings(
    fleet,
    (open, sealed) => (sealed.startsWith(secrets.currentPrefix) ? undefined : open()),
    { touch: false },
  );
  // Last, so that until every value is done no process can start without the previous secret.
  await fleet.catalog.change(async (change) => {
    await change.sql.execute('UPDATE rowhouse_catalog SET key_check = $1', [sealKeyCheck(secrets)]);
    await auditIn(fleet, change, undefined, { action: 'catalog.reencrypted', details: { count } });
  });
  return count;
}

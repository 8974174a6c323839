import type { Fleet } from '../fleet.js';
import { serverOwner } from './servers.js';

const BATCH = 200;

/** Every column that holds an encrypted connection string. */
const HOLDERS = [
  { table: 'rowhouse_tenants', key: 'id', owner: 'id', ownerOf: String },
  { table: 'rowhouse_spare_databases', key: 'location', owner: 'tenant_id', ownerOf: String },
  { table: 'rowhouse_servers', key: 'name', owner: 'name', ownerOf: serverOwner },
];

/** Returns the connection string to store in place of the one that `open` gives, or nothing to leave it. */
export type Rewrite = (open: () => string, sealed: string) => string | undefined;

/**
 * Passes each stored connection string through `rewrite`, in short transactions so that other changes go on. With
 * `touch`, every process reloads the tenants concerned. Returns how many it changed.
 */
export async function rewriteConnectionStrings(
  { catalog }: Fleet,
  rewrite: Rewrite,
  { touch }: { touch: boolean },
): Promise<number> {
  let count = 0;
  for (const { table, key, owner, ownerOf } of HOLDERS) {
    const rewriteBatch = (after: string) =>
      catalog.change(async (change) => {
        const rows = await change.sql.rows<{ name: string; holder: string; sealed: string }>(
          `SELECT ${key} AS name, ${owner} AS holder, database_url AS sealed FROM ${table}
           WHERE ${key} > $1 ORDER BY ${key} LIMIT ${BATCH}`,
          [after],
        );
        for (const { name, holder, sealed } of rows) {
          const url = rewrite(() => catalog.secrets.open(sealed, ownerOf(holder)), sealed);
          if (url === undefined) continue;
          const resealed = catalog.secrets.seal(url, ownerOf(holder));
          await change.sql.execute(`UPDATE ${table} SET database_url = $2 WHERE ${key} = $1`, [name, resealed]);
          if (touch && table === 'rowhouse_tenants') change.touch(name);
          count++;
        }
        return rows[BATCH - 1]?.name;
      });
    for (let after: string | undefined = ''; after !== undefined;) after = await rewriteBatch(after);
  }
  return count;
}

import type { ChangeWithSql } from './catalog-change.js';
import { resealKeyCheck } from './install-catalog.js';
import type { SecretBox } from './secret-box.js';
import type { Actor } from './tables/audit-table.js';
import { serverOwner } from './tables/server-table.js';

const BATCH = 200;

/**
 * Every table with an encrypted `database_url`. `key` is its primary key. `ownerOf` turns the value of the column
 * `owner` into the owner that the connection string is encrypted for.
 */
const TABLES = [
  { table: 'rowhouse_tenants', key: 'id', owner: 'id', ownerOf: String },
  { table: 'rowhouse_spare_databases', key: 'location', owner: 'tenant_id', ownerOf: String },
  { table: 'rowhouse_servers', key: 'name', owner: 'name', ownerOf: serverOwner },
];

/**
 * Updates all of the catalog's connection strings at once: those of tenants, spare databases and servers. It works in
 * many short transactions so that other changes can go on, and so a crash can leave only some of them updated.
 */
export class ConnectionStrings {
  readonly #change: ChangeWithSql;
  readonly #secrets: SecretBox;

  constructor(change: ChangeWithSql, secrets: SecretBox) {
    this.#change = change;
    this.#secrets = secrets;
  }

  /**
   * Replaces each connection string for which `replace` returns one, and has every process reload the tenants
   * concerned. Returns how many it replaced.
   */
  rewrite(replace: (url: string) => string | undefined): Promise<number> {
    return this.#updateAll((sealed, owner) => replace(this.#secrets.open(sealed, owner)), { touch: true });
  }

  /** Encrypts with ROWHOUSE_SECRET whatever a previous secret encrypted, and returns how many values that was. */
  async reencrypt(actor: Actor): Promise<number> {
    const secrets = this.#secrets;
    const count = await this.#updateAll(
      (sealed, owner) => (sealed.startsWith(secrets.currentPrefix) ? undefined : secrets.open(sealed, owner)),
      { touch: false },
    );
    // A process refuses to start unless it can decrypt the key check, so that goes last. If it went first, a process
    // with only the new secret could start after a crash here, and then fail on the values that were not reached.
    await this.#change(async ({ auditLog }, sql) => {
      await resealKeyCheck(sql, secrets);
      await auditLog.add(actor, undefined, { action: 'catalog.reencrypted', details: { count } });
    });
    return count;
  }

  /** `update` gets an encrypted value, and returns the plain text to encrypt in its place, or nothing to leave it. */
  async #updateAll(
    update: (sealed: string, owner: string) => string | undefined,
    { touch }: { touch: boolean },
  ): Promise<number> {
    let count = 0;
    for (const { table, key, owner, ownerOf } of TABLES) {
      const updateBatch = (after: string) =>
        this.#change(async (change, sql) => {
          const rows = await sql.rows<{ name: string; holder: string; sealed: string }>(
            `SELECT ${key} AS name, ${owner} AS holder, database_url AS sealed FROM ${table}
             WHERE ${key} > $1 ORDER BY ${key} LIMIT ${BATCH}`,
            [after],
          );
          for (const { name, holder, sealed } of rows) {
            const url = update(sealed, ownerOf(holder));
            if (url === undefined) continue;
            const resealed = this.#secrets.seal(url, ownerOf(holder));
            await sql.execute(`UPDATE ${table} SET database_url = $2 WHERE ${key} = $1`, [name, resealed]);
            if (touch && table === 'rowhouse_tenants') change.touch(name);
            count++;
          }
          return rows[BATCH - 1]?.name;
        });
      for (let after: string | undefined = ''; after !== undefined;) after = await updateBatch(after);
    }
    return count;
  }
}

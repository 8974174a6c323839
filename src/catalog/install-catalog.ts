import fs from 'node:fs/promises';
import path from 'node:path';
import type { CatalogDatabase } from '../database/catalog-database.js';
import { ProjectError } from '../errors.js';
import { packageRoot } from '../project/package-root.js';
import type { SecretBox } from './secret-box.js';
import type { CatalogSql } from './tables/catalog-sql.js';

/** The format that this release reads and writes. The scripts in prisma/catalog/N upgrade a catalog from N - 1 to N. */
const FORMAT = 1;

const CATALOG_TABLE = 'rowhouse_catalog';

/** Whether a database with these tables is a Rowhouse catalog, this one or any other. */
export function holdsCatalog(tables: readonly string[]): boolean {
  return tables.includes(CATALOG_TABLE);
}

/** The key check is a known text, encrypted. A process that cannot decrypt it at start has the wrong secret. */
function sealKeyCheck(secrets: SecretBox): string {
  return secrets.seal('rowhouse', CATALOG_TABLE);
}

/** Encrypts the key check with the current secret, after which processes can start without the previous ones. */
export async function resealKeyCheck(sql: CatalogSql, secrets: SecretBox): Promise<void> {
  await sql.execute('UPDATE rowhouse_catalog SET key_check = $1', [sealKeyCheck(secrets)]);
}

/** Creates or upgrades the catalog's tables, and checks that this process has the secret to read them. */
export async function installCatalog(store: CatalogDatabase, secrets: SecretBox): Promise<void> {
  if ((await checkedFormat(store, secrets)) === FORMAT) return;

  await store.withLock('install', async () => {
    // Two processes can start together and both find the catalog missing. The one that gets the lock second must read
    // the format again, or it would repeat the scripts that the first has run.
    for (let format = (await checkedFormat(store, secrets)) + 1; format <= FORMAT; format++) {
      const scripts = await readScripts(format);
      await store.transaction(async (sql) => {
        for (const script of scripts) await sql.script(script);
        await sql.execute(
          `INSERT INTO rowhouse_catalog (id, format, revision, key_check) VALUES (1, $1, 0, $2)
           ON CONFLICT (id) DO UPDATE SET format = excluded.format`,
          [format, sealKeyCheck(secrets)],
        );
      });
    }
  });
}

/**
 * The catalog's format, or 0 if it has not been installed. Throws if the database is a tenant's, if its format is too
 * new, or if this process has the wrong secret.
 */
async function checkedFormat(store: CatalogDatabase, secrets: SecretBox): Promise<number> {
  const tables = await store.tables();
  if (!holdsCatalog(tables)) {
    if (!tables.some((table) => table.startsWith('_rowhouse_'))) return 0;
    throw new ProjectError("ROWHOUSE_CATALOG_URL names a tenant's database. The catalog needs one of its own.");
  }
  const [head] = await store.rows<{ format: number; key_check: string }>('SELECT * FROM rowhouse_catalog');
  if (!head) throw new ProjectError(`The catalog is damaged: ${CATALOG_TABLE} is empty. Restore it from a backup.`);
  if (head.format > FORMAT) {
    throw new ProjectError(
      `The catalog has format ${head.format}, and this Rowhouse reads formats up to ${FORMAT}. Upgrade Rowhouse.`,
    );
  }
  secrets.open(head.key_check, CATALOG_TABLE);
  return head.format;
}

async function readScripts(format: number): Promise<string[]> {
  const folder = path.join(packageRoot, 'prisma', 'catalog', String(format));
  const names = (await fs.readdir(folder)).filter((name) => name.endsWith('.sql')).sort();
  return Promise.all(names.map((name) => fs.readFile(path.join(folder, name), 'utf8')));
}

import type { SecretBox } from '../secret-box.js';
import type { CatalogSql } from './catalog-sql.js';

/** A database that belongs to a tenant without serving it. Moves and restores make these. */
export interface SpareDatabase {
  readonly databaseUrl: string;
  /** The connection string without credentials or options. */
  readonly location: string;
  /** Whether Rowhouse created it, and so may drop it. */
  readonly owned: boolean;
  /**
   * `unfinished`: the target of a move or a restore that has not switched the tenant to it.
   * `former`: a database that the tenant has left.
   */
  readonly purpose: 'unfinished' | 'former';
  readonly createdAt: Date;
}

interface SpareRow extends Pick<SpareDatabase, 'location' | 'purpose'> {
  readonly database_url: string;
  readonly owned: number;
  readonly created_at: string;
}

/** Reads and writes the list of spare databases. Their connection strings are stored encrypted. */
export class SpareDatabaseTable {
  readonly #sql: CatalogSql;
  readonly #secrets: SecretBox;

  constructor(sql: CatalogSql, secrets: SecretBox) {
    this.#sql = sql;
    this.#secrets = secrets;
  }

  /** A tenant's spare databases, oldest first. */
  async list(tenantId: string): Promise<SpareDatabase[]> {
    const rows = await this.#sql.rows<SpareRow>(
      'SELECT * FROM rowhouse_spare_databases WHERE tenant_id = $1 ORDER BY created_at',
      [tenantId],
    );
    return rows.map((row) => ({
      databaseUrl: this.#secrets.open(row.database_url, tenantId),
      location: row.location,
      owned: row.owned === 1,
      purpose: row.purpose,
      createdAt: new Date(row.created_at),
    }));
  }

  /** Lists a database as one of a tenant's spares, in place of any earlier row for the same location. */
  async put(
    tenantId: string,
    { databaseUrl, location, owned, purpose }: Omit<SpareDatabase, 'createdAt'>,
  ): Promise<void> {
    await this.remove(location);
    await this.#sql.execute(
      `INSERT INTO rowhouse_spare_databases (location, tenant_id, database_url, owned, purpose, created_at)
       VALUES ($1, $2, $3, $4, $5, $6)`,
      [location, tenantId, this.#secrets.seal(databaseUrl, tenantId), Number(owned), purpose, new Date().toISOString()],
    );
  }

  /** Takes a database off the list, if it is on it. The database itself is not touched. */
  async remove(location: string): Promise<void> {
    await this.#sql.execute('DELETE FROM rowhouse_spare_databases WHERE location = $1', [location]);
  }
}

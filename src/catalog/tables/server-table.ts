import type { SecretBox } from '../secret-box.js';
import type { CatalogSql } from './catalog-sql.js';

/** A PostgreSQL server on which new tenants are placed. */
export interface ServerEntry {
  readonly name: string;
  /** Its `host:port`. */
  readonly address: string;
  /** The connection string from which those of new tenants are derived. */
  readonly databaseUrl: string;
  /** The most tenants to place on it, or null for no limit. */
  readonly capacity: number | null;
}

/** The `owner` under which a server's connection string is encrypted. The prefix keeps it apart from tenants' ids. */
export function serverOwner(name: string): string {
  return `server ${name}`;
}

/** Reads and writes the servers that an operator has registered. Their connection strings are stored encrypted. */
export class ServerTable {
  readonly #sql: CatalogSql;
  readonly #secrets: SecretBox;

  constructor(sql: CatalogSql, secrets: SecretBox) {
    this.#sql = sql;
    this.#secrets = secrets;
  }

  /** All of them, in order of name. */
  async list(): Promise<ServerEntry[]> {
    const rows = await this.#sql.rows<Omit<ServerEntry, 'databaseUrl'> & { database_url: string }>(
      'SELECT * FROM rowhouse_servers ORDER BY name',
    );
    return rows.map(({ database_url, ...server }) => ({
      ...server,
      databaseUrl: this.#secrets.open(database_url, serverOwner(server.name)),
    }));
  }

  async byNameOrAddress(name: string, address: string): Promise<Pick<ServerEntry, 'name' | 'address'> | undefined> {
    const [row] = await this.#sql.rows<{ name: string; address: string }>(
      'SELECT name, address FROM rowhouse_servers WHERE name = $1 OR address = $2',
      [name, address],
    );
    return row;
  }

  async add({ name, address, databaseUrl, capacity }: ServerEntry): Promise<void> {
    await this.#sql.execute(
      'INSERT INTO rowhouse_servers (name, address, database_url, capacity) VALUES ($1, $2, $3, $4)',
      [name, address, this.#secrets.seal(databaseUrl, serverOwner(name)), capacity],
    );
  }

  async setCapacity(name: string, capacity: number | null): Promise<void> {
    await this.#sql.execute('UPDATE rowhouse_servers SET capacity = $2 WHERE name = $1', [name, capacity]);
  }

  async remove(name: string): Promise<void> {
    await this.#sql.execute('DELETE FROM rowhouse_servers WHERE name = $1', [name]);
  }
}

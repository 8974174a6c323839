import { hashApiKey } from '../api-key.js';
import type { ApiKeyRecord } from '../tenant-record.js';
import { dateOrNull, type CatalogSql } from './catalog-sql.js';

/** What the catalog knows of an API key. It stores only a hash of the key itself. */
export interface ApiKey {
  readonly id: string;
  /** The key's first characters, by which people tell keys apart. */
  readonly prefix: string;
  readonly name: string | null;
  readonly role: string;
  readonly status: 'ACTIVE' | 'EXPIRED' | 'REVOKED';
  readonly createdAt: Date;
  readonly expiresAt: Date | null;
  readonly revokedAt: Date | null;
}

/** A key that has just been made. */
export interface IssuedApiKey {
  /** The credential itself, which cannot be read back once this object is gone. */
  readonly apiKey: string;
  readonly key: ApiKey;
}

interface KeyRow extends Pick<ApiKey, 'id' | 'prefix' | 'name' | 'role'> {
  readonly created_at: string;
  readonly expires_at: string | null;
  readonly revoked_at: string | null;
}

/** Reads and writes tenants' API keys. */
export class ApiKeyTable {
  readonly #sql: CatalogSql;

  constructor(sql: CatalogSql) {
    this.#sql = sql;
  }

  /** A tenant's keys, oldest first, revoked ones included. */
  async list(tenantId: string): Promise<ApiKey[]> {
    const rows = await this.#sql.rows<KeyRow>(
      'SELECT * FROM rowhouse_api_keys WHERE tenant_id = $1 ORDER BY created_at, id',
      [tenantId],
    );
    return rows.map(({ id, prefix, name, role, ...times }) => {
      const expiresAt = dateOrNull(times.expires_at);
      const revokedAt = dateOrNull(times.revoked_at);
      const status = revokedAt ? 'REVOKED' : expiresAt && expiresAt.getTime() <= Date.now() ? 'EXPIRED' : 'ACTIVE';
      return { id, prefix, name, role, status, createdAt: new Date(times.created_at), expiresAt, revokedAt };
    });
  }

  /** A tenant's keys that are not revoked, by hash. Expired ones are included, since each request checks the time. */
  async unrevokedByHash(tenantId: string): Promise<Map<string, ApiKeyRecord>> {
    const rows = await this.#sql.rows<{ id: string; hash: string; role: string; expires_at: string | null }>(
      'SELECT id, hash, role, expires_at FROM rowhouse_api_keys WHERE tenant_id = $1 AND revoked_at IS NULL',
      [tenantId],
    );
    return new Map(
      rows.map(({ id, hash, role, expires_at }) => [hash, { id, role, expiresAt: dateOrNull(expires_at) }]),
    );
  }

  async countUnrevoked(tenantId: string): Promise<number> {
    const [row] = await this.#sql.rows<{ n: number }>(
      'SELECT COUNT(*) AS n FROM rowhouse_api_keys WHERE tenant_id = $1 AND revoked_at IS NULL',
      [tenantId],
    );
    return row?.n ?? 0;
  }

  async add(tenantId: string, { apiKey, key }: IssuedApiKey): Promise<void> {
    const { id, prefix, name, role, createdAt, expiresAt } = key;
    await this.#sql.execute(
      `INSERT INTO rowhouse_api_keys (id, tenant_id, hash, prefix, name, role, created_at, expires_at)
       VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`,
      [id, tenantId, hashApiKey(apiKey), prefix, name, role, createdAt.toISOString(), expiresAt?.toISOString() ?? null],
    );
  }

  async revoke(id: string): Promise<void> {
    await this.#sql.execute('UPDATE rowhouse_api_keys SET revoked_at = $2 WHERE id = $1', [
      id,
      new Date().toISOString(),
    ]);
  }

  async setExpiry(id: string, at: Date | null): Promise<void> {
    await this.#sql.execute('UPDATE rowhouse_api_keys SET expires_at = $2 WHERE id = $1', [
      id,
      at?.toISOString() ?? null,
    ]);
  }
}

import type { CatalogSql } from './catalog-sql.js';

/** Reads and writes tenants' custom domains, which are always given and returned in lower case and punycode. */
export class DomainTable {
  readonly #sql: CatalogSql;

  constructor(sql: CatalogSql) {
    this.#sql = sql;
  }

  /** A tenant's domains, sorted. */
  async list(tenantId: string): Promise<string[]> {
    const rows = await this.#sql.rows<{ domain: string }>('SELECT domain FROM rowhouse_domains WHERE tenant_id = $1', [
      tenantId,
    ]);
    return rows.map(({ domain }) => domain).sort();
  }

  async add(tenantId: string, domain: string): Promise<void> {
    await this.#sql.execute('INSERT INTO rowhouse_domains (domain, tenant_id) VALUES ($1, $2)', [domain, tenantId]);
  }

  /** Returns whether the tenant had that domain. */
  async remove(tenantId: string, domain: string): Promise<boolean> {
    const removed = await this.#sql.execute('DELETE FROM rowhouse_domains WHERE domain = $1 AND tenant_id = $2', [
      domain,
      tenantId,
    ]);
    return removed > 0;
  }
}

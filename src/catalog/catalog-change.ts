import type { CatalogSql } from './tables/catalog-sql.js';
import type { CatalogTables } from './tables/catalog-tables.js';

/**
 * One transaction of `Catalog.change`. Such transactions run one at a time across all processes, so what one of them
 * has checked (that a slug is free, say) is still true when it commits.
 */
export interface CatalogChange extends CatalogTables {
  /**
   * Makes every process drop its cached record of a tenant once this commits. Call it after writing anything that the
   * cache holds: the tenant's slug, name, status, connection string, keys, domains or settings. Settings are cached
   * after inheritance, so a change to a tenant's settings or parent must touch its descendants too.
   */
  readonly touch: (id: string) => void;
}

/** `Catalog.change` as code inside `catalog/` has it: `work` also gets the transaction's raw SQL. */
export type ChangeWithSql = <Result>(
  work: (change: CatalogChange, sql: CatalogSql) => Promise<Result>,
) => Promise<Result>;

import type { SecretBox } from '../secret-box.js';
import { ApiKeyTable } from './api-key-table.js';
import { AuditTable } from './audit-table.js';
import type { CatalogSql } from './catalog-sql.js';
import { DomainTable } from './domain-table.js';
import { RunResultTable } from './run-result-table.js';
import { RunTable } from './run-table.js';
import { ServerTable } from './server-table.js';
import { SpareDatabaseTable } from './spare-database-table.js';
import { TenantTable, type TenantReader } from './tenant-table.js';

/** The catalog's tables with all of their methods, as they are offered inside `Catalog.change`. */
export interface CatalogTables {
  readonly tenants: TenantTable;
  readonly apiKeys: ApiKeyTable;
  readonly domains: DomainTable;
  readonly servers: ServerTable;
  readonly spareDatabases: SpareDatabaseTable;
  readonly auditLog: AuditTable;
  readonly runs: RunTable;
  readonly runResults: RunResultTable;
}

/**
 * The same tables outside `Catalog.change`, where each statement commits by itself and no process is told of it. They
 * offer the reads, and the four writes that are a single statement on something that no process caches.
 */
export interface UnlockedTables {
  readonly tenants: TenantReader & Pick<TenantTable, 'noteVersion' | 'markAbandoned'>;
  readonly apiKeys: Pick<ApiKeyTable, 'list' | 'unrevokedByHash'>;
  readonly domains: Pick<DomainTable, 'list'>;
  readonly servers: Pick<ServerTable, 'list'>;
  readonly spareDatabases: Pick<SpareDatabaseTable, 'list' | 'remove'>;
  readonly auditLog: Pick<AuditTable, 'list'>;
  readonly runs: Pick<RunTable, 'list' | 'isRunning' | 'requestCancel'>;
  readonly runResults: Pick<RunResultTable, 'list' | 'count' | 'lastDeployOf'>;
}

/** Binds every table to the catalog's database, or to one transaction on it. */
export function catalogTables(sql: CatalogSql, secrets: SecretBox): CatalogTables {
  return {
    tenants: new TenantTable(sql, secrets),
    apiKeys: new ApiKeyTable(sql),
    domains: new DomainTable(sql),
    servers: new ServerTable(sql, secrets),
    spareDatabases: new SpareDatabaseTable(sql, secrets),
    auditLog: new AuditTable(sql),
    runs: new RunTable(sql),
    runResults: new RunResultTable(sql),
  };
}

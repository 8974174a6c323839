import type { Sql } from '../session.js';
import type { Dialect } from './dialect.js';
import { postgresDialect } from '../engines/postgres/dialect/postgres-dialect.js';
import { sqliteDialect } from '../engines/sqlite/dialect/sqlite-dialect.js';

export function dialectOf({ provider }: Pick<Sql, 'provider'>): Dialect {
  return provider === 'sqlite' ? sqliteDialect : postgresDialect;
}

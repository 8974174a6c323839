import { createRequire } from 'node:module';
import { PrismaBetterSqlite3 } from '@prisma/adapter-better-sqlite3';
import { PrismaPg } from '@prisma/adapter-pg';

/** A `PrismaClient` from the generated file `entry`, on Prisma's own adapter with its defaults. */
export function createStockClient(entry, url) {
  const { PrismaClient } = createRequire(import.meta.url)(entry);
  if (url.startsWith('file:')) return new PrismaClient({ adapter: new PrismaBetterSqlite3({ url }) });
  const schema = new URL(url).searchParams.get('schema') ?? undefined;
  return new PrismaClient({ adapter: new PrismaPg({ connectionString: url }, { schema }) });
}

/**
 * A SQL list of the tables that show a schema to have an owner of its own: a tenant (its marker), an app (its migration
 * history) or a Rowhouse catalog. A tenant with a whole database owns every other schema in it that has none of them.
 */
export const OWNER_TABLES = `('_rowhouse_marker', '_prisma_migrations', 'rowhouse_tenants')`;

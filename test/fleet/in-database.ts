import { findTenant } from '../../src/fleet/tenants/find-tenant.js';

/** Runs SQL straight on the database that a tenant is in. */
export async function inDatabase({ fleet }, slug, work) {
  return fleet.databases.maintain(await findTenant(fleet, slug), work);
}

export const runSql = (app, slug, sql) => inDatabase(app, slug, (db) => db.script(sql));
export const rowsOf = (app, slug, sql) => inDatabase(app, slug, (db) => db.rows(sql));
export const tablesOf = (app, slug) => inDatabase(app, slug, (db) => db.tables());

export async function auditOf({ admin }, action) {
  const { auditLog } = await admin.data(`{ auditLog(action: "${action}") { nodes { actor slug details } } }`);
  return auditLog.nodes;
}

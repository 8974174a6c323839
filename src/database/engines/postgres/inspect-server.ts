import type { Sql } from '../../session.js';
import type { ServerFacts } from '../engine.js';

const FACTS = `SELECT split_part(current_setting('server_version'), ' ', 1) AS version,
  current_setting('max_connections')::int - current_setting('superuser_reserved_connections')::int AS connections,
  current_setting('fsync') = 'on' AND current_setting('synchronous_commit') <> 'off' AS durable,
  (SELECT rolcreatedb OR rolsuper FROM pg_roles WHERE rolname = current_user) AS "createsDatabases",
  has_database_privilege(current_database(), 'CREATE') AS "createsSchemas"`;

/** Reads the settings of a server, and the rights of the connected user, that decide whether it can hold tenants. */
export async function inspectServer(db: Pick<Sql, 'rows'>): Promise<ServerFacts> {
  const [facts] = (await db.rows<ServerFacts>(FACTS)) as [ServerFacts];
  return facts;
}

-- The same script runs on SQLite and PostgreSQL. Times are ISO 8601 text in UTC, and flags are 0 or 1.
-- Each database_url is encrypted.

-- One row. Every change adds one to `revision` first, so changes commit in the order of their revisions.
CREATE TABLE rowhouse_catalog (
  id INTEGER PRIMARY KEY CHECK (id = 1),
  format INTEGER NOT NULL,
  revision BIGINT NOT NULL,
  -- A known text, encrypted, by which a wrong ROWHOUSE_SECRET is noticed at start.
  key_check TEXT NOT NULL
);

-- The tenants that each recent revision changed. Processes poll it to keep their caches true.
CREATE TABLE rowhouse_changes (
  revision BIGINT NOT NULL,
  tenant_id TEXT NOT NULL
);
CREATE INDEX rowhouse_changes_revision ON rowhouse_changes (revision);

CREATE TABLE rowhouse_tenants (
  id TEXT PRIMARY KEY,
  slug TEXT NOT NULL UNIQUE,
  name TEXT NOT NULL,
  -- The name without case or accents, for search.
  folded_name TEXT NOT NULL,
  status TEXT NOT NULL,
  -- What undeleting restores. A deleted tenant has none once its purge has begun.
  status_before_delete TEXT,
  database_url TEXT NOT NULL,
  placement TEXT NOT NULL,
  -- The connection string without credentials or options, and its host:port.
  location TEXT NOT NULL UNIQUE,
  server TEXT,
  -- Whether Rowhouse created the database, and so may drop it.
  owned INTEGER NOT NULL,
  -- The last migration known to be applied.
  version TEXT,
  parent_id TEXT REFERENCES rowhouse_tenants (id),
  settings TEXT NOT NULL,
  created_at TEXT NOT NULL,
  deleted_at TEXT
);
CREATE INDEX rowhouse_tenants_parent ON rowhouse_tenants (parent_id);
CREATE INDEX rowhouse_tenants_server ON rowhouse_tenants (server);
CREATE INDEX rowhouse_tenants_status ON rowhouse_tenants (status, slug);

-- Databases that belong to a tenant without serving it: the target of a move or restore, or the source left behind.
CREATE TABLE rowhouse_spare_databases (
  location TEXT PRIMARY KEY,
  tenant_id TEXT NOT NULL REFERENCES rowhouse_tenants (id) ON DELETE CASCADE,
  database_url TEXT NOT NULL,
  owned INTEGER NOT NULL,
  purpose TEXT NOT NULL,
  created_at TEXT NOT NULL
);
CREATE INDEX rowhouse_spare_databases_tenant ON rowhouse_spare_databases (tenant_id);

CREATE TABLE rowhouse_api_keys (
  id TEXT PRIMARY KEY,
  tenant_id TEXT NOT NULL REFERENCES rowhouse_tenants (id) ON DELETE CASCADE,
  hash TEXT NOT NULL,
  -- The key's first characters, by which people tell keys apart.
  prefix TEXT NOT NULL,
  name TEXT,
  role TEXT NOT NULL,
  created_at TEXT NOT NULL,
  expires_at TEXT,
  revoked_at TEXT
);
CREATE INDEX rowhouse_api_keys_tenant ON rowhouse_api_keys (tenant_id);

CREATE TABLE rowhouse_domains (
  -- In lower case and punycode.
  domain TEXT PRIMARY KEY,
  tenant_id TEXT NOT NULL REFERENCES rowhouse_tenants (id) ON DELETE CASCADE
);
CREATE INDEX rowhouse_domains_tenant ON rowhouse_domains (tenant_id);

CREATE TABLE rowhouse_servers (
  name TEXT PRIMARY KEY,
  address TEXT NOT NULL UNIQUE,
  database_url TEXT NOT NULL,
  capacity INTEGER
);

-- It outlives purged tenants, so it has no foreign key.
CREATE TABLE rowhouse_audit (
  id BIGINT PRIMARY KEY,
  at TEXT NOT NULL,
  actor TEXT NOT NULL,
  action TEXT NOT NULL,
  tenant_id TEXT,
  slug TEXT,
  details TEXT NOT NULL
);
CREATE INDEX rowhouse_audit_tenant ON rowhouse_audit (tenant_id, id);
CREATE INDEX rowhouse_audit_slug ON rowhouse_audit (slug, id);

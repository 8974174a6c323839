-- Rowhouse's own tables in a tenant's database. The same script runs on SQLite and PostgreSQL, and runs again if the
-- marker has been emptied. Times are milliseconds since 1970, and flags are 0 or 1.

-- One row: whose database this is, and the format of these tables. A database that was handed back has no tenant.
CREATE TABLE IF NOT EXISTS _rowhouse_marker (
  id INTEGER PRIMARY KEY CHECK (id = 1),
  tenant_id TEXT,
  format INTEGER NOT NULL
);

CREATE TABLE IF NOT EXISTS _rowhouse_users (
  id TEXT NOT NULL PRIMARY KEY,
  email TEXT NOT NULL UNIQUE,
  name TEXT,
  role TEXT NOT NULL,
  password_hash TEXT,
  disabled INTEGER NOT NULL DEFAULT 0,
  token_version INTEGER NOT NULL DEFAULT 0,
  created_at BIGINT NOT NULL,
  signed_in_at BIGINT
);
CREATE INDEX IF NOT EXISTS _rowhouse_users_created ON _rowhouse_users (created_at, id);

CREATE TABLE IF NOT EXISTS _rowhouse_sessions (
  id TEXT NOT NULL PRIMARY KEY,
  user_id TEXT NOT NULL,
  refresh_hash TEXT NOT NULL,
  refreshed_at BIGINT NOT NULL
);
CREATE INDEX IF NOT EXISTS _rowhouse_sessions_user ON _rowhouse_sessions (user_id);
CREATE INDEX IF NOT EXISTS _rowhouse_sessions_refreshed ON _rowhouse_sessions (refreshed_at);

-- The access tokens of a user or a session that are refused, until they would have expired anyway.
CREATE TABLE IF NOT EXISTS _rowhouse_revocations (
  subject TEXT NOT NULL PRIMARY KEY,
  below_version INTEGER NOT NULL,
  expires_at BIGINT NOT NULL
);

-- At most one row: the value that every access token must carry.
CREATE TABLE IF NOT EXISTS _rowhouse_token_epoch (
  id INTEGER PRIMARY KEY CHECK (id = 1),
  epoch TEXT NOT NULL
);

-- The first answer to each mutation that had an Idempotency-Key, encrypted.
CREATE TABLE IF NOT EXISTS _rowhouse_idempotency (
  id TEXT NOT NULL PRIMARY KEY,
  answer TEXT NOT NULL,
  expires_at BIGINT NOT NULL
);
CREATE INDEX IF NOT EXISTS _rowhouse_idempotency_expires ON _rowhouse_idempotency (expires_at);

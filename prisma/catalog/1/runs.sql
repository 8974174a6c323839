-- Long operations and their progress. The process that carries one out renews `seen_at` while it lives.
CREATE TABLE rowhouse_runs (
  id TEXT PRIMARY KEY,
  kind TEXT NOT NULL,
  status TEXT NOT NULL,
  tenant_id TEXT REFERENCES rowhouse_tenants (id) ON DELETE CASCADE,
  step TEXT,
  total BIGINT,
  done BIGINT NOT NULL DEFAULT 0,
  message TEXT,
  -- A JSON list of sentences.
  warnings TEXT NOT NULL DEFAULT '[]',
  cancel_requested INTEGER NOT NULL DEFAULT 0,
  started_at TEXT NOT NULL,
  seen_at TEXT NOT NULL,
  finished_at TEXT
);
CREATE INDEX rowhouse_runs_kind ON rowhouse_runs (kind, started_at);
CREATE INDEX rowhouse_runs_tenant ON rowhouse_runs (tenant_id, started_at);

-- What a run over the fleet did to each tenant. A tenant may be purged while a run writes, so it has no foreign key.
CREATE TABLE rowhouse_run_results (
  run_id TEXT NOT NULL REFERENCES rowhouse_runs (id) ON DELETE CASCADE,
  tenant_id TEXT NOT NULL,
  slug TEXT NOT NULL,
  outcome TEXT NOT NULL,
  -- JSON: the migrations concerned, and the cause of a failure.
  detail TEXT NOT NULL,
  PRIMARY KEY (run_id, tenant_id)
);
CREATE INDEX rowhouse_run_results_tenant ON rowhouse_run_results (tenant_id);

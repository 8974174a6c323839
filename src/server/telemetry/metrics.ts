import { performance } from 'node:perf_hooks';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Fleet } from '../../fleet/fleet.js';
import type { Scheduler } from '../admission/scheduler.js';
import type { TrackedRequest } from '../tracked-request.js';

const BUCKETS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

/** An app can make up any number of error codes, and each would be a series. Past this many, they count as `OTHER`. */
const MAX_ERROR_CODES = 50;

/**
 * The Prometheus metrics that `/metrics` serves. No label names a tenant, so the number of series does not grow with
 * the fleet.
 */
export class Metrics {
  readonly #requests = new Registry();
  readonly #codes = new Set<string>();
  readonly #fleet: Fleet;
  readonly #scheduler: Scheduler;

  readonly #duration = new Histogram({
    name: 'rowhouse_request_duration_seconds',
    help: 'Time to answer a GraphQL request over HTTP, waiting included.',
    labelNames: ['api', 'operation'],
    buckets: BUCKETS,
    registers: [this.#requests],
  });

  readonly #errors = new Counter({
    name: 'rowhouse_request_errors_total',
    help: 'Requests whose answer held an error, by the code of the first.',
    labelNames: ['api', 'code'],
    registers: [this.#requests],
  });

  constructor(fleet: Fleet, scheduler: Scheduler) {
    this.#fleet = fleet;
    this.#scheduler = scheduler;
  }

  observe({ api, operation, errorCode }: TrackedRequest, milliseconds: number): void {
    this.#duration.observe({ api, operation: operation?.operation ?? 'none' }, milliseconds / 1000);
    if (errorCode === undefined) return;
    if (this.#codes.size < MAX_ERROR_CODES) this.#codes.add(errorCode);
    this.#errors.inc({ api, code: this.#codes.has(errorCode) ? errorCode : 'OTHER' });
  }

  async render(): Promise<{ contentType: string; text: string }> {
    const registry = Registry.merge([this.#requests, this.#snapshot()]);
    return { contentType: registry.contentType, text: await registry.metrics() };
  }

  /** The figures that the scheduler, the databases, the catalog and the process keep, read anew for each scrape. */
  #snapshot(): Registry {
    const { databases, catalog } = this.#fleet;
    const stats = databases.stats();
    const registry = new Registry();
    const registers = [registry];
    const gauge = (name: string, help: string, labelNames: string[] = []) =>
      new Gauge({ name: `rowhouse_${name}`, help, labelNames, registers });
    const counter = (name: string, help: string) => new Counter({ name: `rowhouse_${name}_total`, help, registers });

    gauge('requests_running', 'Tenant requests being answered.').set(this.#scheduler.running);
    gauge('requests_waiting', 'Tenant requests waiting for their turn.').set(this.#scheduler.waiting);
    gauge('clients', 'Tenant clients in the cache.').set(stats.clients);
    counter('clients_built', 'Tenant clients built.').inc(stats.clientsBuilt);
    counter('clients_evicted', 'Tenant clients evicted from the cache.').inc(stats.clientsEvicted);
    gauge('sqlite_open_files', 'Open SQLite handles.').set(stats.openFiles);
    gauge('catalog_cached_tenants', 'Tenant records in the cache.').set(catalog.directory.size);

    const budget = gauge('connection_budget', 'Connections allowed to a PostgreSQL server.', ['server']);
    const connections = gauge('connections', 'Connections to a PostgreSQL server.', ['server', 'state']);
    const waiting = gauge('connection_waiters', 'Requests waiting for a connection.', ['server']);
    for (const { server, ...counts } of stats.servers) {
      budget.set({ server }, counts.budget);
      connections.set({ server, state: 'used' }, counts.used);
      connections.set({ server, state: 'idle' }, counts.idle);
      waiting.set({ server }, counts.waiting);
    }

    const { user, system } = process.cpuUsage();
    gauge('resident_memory_bytes', "The process's resident memory.").set(process.memoryUsage.rss());
    counter('cpu_seconds', "The process's user and system time.").inc((user + system) / 1e6);
    const { active } = performance.eventLoopUtilization();
    counter('event_loop_busy_seconds', 'Time for which the process could take no new work.').inc(active / 1000);
    return registry;
  }
}

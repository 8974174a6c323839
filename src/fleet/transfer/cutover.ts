import { conflict } from '../../catalog/input-errors.js';
import type { CatalogSql } from '../../catalog/tables/catalog-sql.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { Placement } from '../../database/session.js';
import { messageOf, RowhouseError } from '../../errors.js';
import type { AuditNote } from '../audit.js';
import { refuseTakenDatabase, locateDatabase } from '../servers/database-url.js';
import { rereadTenant } from '../tenants/find-tenant.js';
import type { Fleet } from '../fleet.js';
import { withOwnDatabase } from '../migrations/own-database.js';
import type { RunRecorder } from '../runs/run-recorder.js';
import { addSpare, sparesOf, switchPlacement } from '../tenants/spare-databases.js';
import { checkTarget } from './check-target.js';
import { UNFINISHED, undoCutover } from './recover-tenant.js';

/** Where a cutover will put the tenant. */
export interface CutoverTarget extends Placement {
  readonly location: string;
  /** Whether Rowhouse is to create it. */
  readonly owned: boolean;
}

/** Checks a database that a tenant is to be handed over to. The caller holds the tenant's lock. */
export async function chooseTarget(fleet: Fleet, tenant: TenantEntry, databaseUrl: string): Promise<CutoverTarget> {
  const { location } = locateDatabase(fleet, databaseUrl);
  const target = { id: tenant.id, databaseUrl, location };
  await refuseTakenDatabase(fleet.catalog.tenants, location, tenant.id);
  const spare = (await sparesOf(fleet, tenant)).find((held) => held.location === location);
  if (spare?.purpose === UNFINISHED) return { ...target, owned: spare.owned };
  if (location === tenant.location) {
    throw conflict('databaseUrl', `"${tenant.slug}" is served from that database. Name a new one, or an empty one.`);
  }
  if (spare && (await fleet.databases.exists(databaseUrl))) {
    throw conflict(
      'databaseUrl',
      `That database is kept as an old copy of "${tenant.slug}". Discard it, or name another.`,
    );
  }
  return { ...target, owned: !(await checkTarget(fleet, target)) };
}

/**
 * The part that a move and a restore share: a new database is built beside the one that serves, the old one is fenced,
 * and one catalog transaction switches between them. Until that commits the old one is the tenant, whole; after it,
 * the old one is never unfenced. So at no moment can both take a write.
 *
 * The tenant's lock can be lost with its connection. The run's own row is therefore what entitles it to go on: whoever
 * takes the lock next marks that row as interrupted before touching either database.
 */
export class Cutover {
  readonly #fleet: Fleet;
  readonly #run: RunRecorder;
  readonly #tenant: TenantEntry;
  readonly #target: CutoverTarget;

  constructor(fleet: Fleet, run: RunRecorder, tenant: TenantEntry, target: CutoverTarget) {
    this.#fleet = fleet;
    this.#run = run;
    this.#tenant = tenant;
    this.#target = target;
  }

  /** Makes the target, lets `build` fill it and fence the source, and switches. A failure leaves the tenant as it was. */
  async carryOut(build: () => Promise<AuditNote & { version: string | null }>): Promise<TenantEntry> {
    const [fleet, target] = [this.#fleet, this.#target];
    try {
      this.#run.checkpoint('prepare');
      await this.#create();
      const { version, ...note } = await build();
      this.#run.checkpoint('switch');
      const details = { run: this.#run.id, from: this.#tenant.location, to: target.location, ...note.details };
      return await switchPlacement(fleet, target, { ...target, version }, { ...note, details }, (sql) =>
        this.check(sql),
      );
    } catch (error) {
      const switched = await this.#withdraw().catch((cause: unknown) => {
        fleet.log.error({ err: cause, tenant: this.#tenant.slug }, 'A failed move or restore could not be undone.');
        const remedy = `It could not be undone, so writes may be refused until \`rowhouse tenant recover ${this.#tenant.slug}\`.`;
        throw new RowhouseError('TENANT_UNAVAILABLE', `${messageOf(error)} ${remedy}`, { cause: error });
      });
      if (switched) return switched;
      throw error;
    } finally {
      fleet.databases.retire(target.id);
    }
  }

  async fence(): Promise<void> {
    this.#run.checkpoint('fence');
    await this.check();
    await withOwnDatabase(this.#fleet, this.#tenant, (db) => db.fence());
  }

  /** Throws if another process has taken the tenant over. */
  async check(sql: CatalogSql = this.#fleet.catalog.store): Promise<void> {
    if (await this.#entitled(sql)) return;
    throw new RowhouseError('CONFLICT', "This run lost the tenant's lock, and another has taken over.");
  }

  async #create(): Promise<void> {
    const [fleet, target] = [this.#fleet, this.#target];
    await undoCutover(fleet, this.#tenant, this.#run.id);
    await addSpare(fleet, target, { ...target, purpose: UNFINISHED });
    if (target.owned && !(await fleet.databases.create(target.databaseUrl))) {
      throw conflict('databaseUrl', 'Someone else created that database just now. Try again.');
    }
    await fleet.databases.maintain(target, (db) => db.writeMarker(target.id));
  }

  /** Undoes what was done, unless the switch committed after all and only its answer was lost. */
  async #withdraw(): Promise<TenantEntry | undefined> {
    // Changes take turns, so this one sees the outcome of a switch that was still in flight.
    const { tenant, entitled } = await this.#fleet.catalog.change(async ({ sql, tenants }) => ({
      tenant: await rereadTenant(tenants, this.#tenant.id),
      entitled: await this.#entitled(sql),
    }));
    if (!entitled) return undefined;
    if (tenant.location === this.#target.location) return tenant;
    await undoCutover(this.#fleet, tenant, this.#run.id);
    return undefined;
  }

  async #entitled(sql: CatalogSql): Promise<boolean> {
    const rows = await sql.rows(`SELECT id FROM rowhouse_runs WHERE id = $1 AND status = 'RUNNING'`, [this.#run.id]);
    return rows.length > 0;
  }
}

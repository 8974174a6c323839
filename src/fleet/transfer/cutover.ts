import { conflict } from '../../catalog/input-errors.js';
import type { AuditNote } from '../../catalog/tables/audit-table.js';
import type { UnlockedTables } from '../../catalog/tables/catalog-tables.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { Placement } from '../../database/session.js';
import { messageOf, RowhouseError } from '../../errors.js';
import type { Fleet } from '../fleet.js';
import type { RunRecorder } from '../runs/run-recorder.js';
import type { Conclusion } from '../runs/run.js';
import { locateDatabase, refuseTakenDatabase } from '../servers/database-url.js';
import { rereadTenant } from '../tenants/find-tenant.js';
import { withOwnDatabase } from '../tenants/own-database.js';
import { claimSpare } from '../tenants/spare-databases.js';
import { checkTarget } from './check-target.js';
import { undoCutover } from './recover-tenant.js';

/** The database that a move or a restore will switch the tenant to. */
export interface CutoverTarget extends Placement {
  readonly location: string;
  /** Whether Rowhouse is to create it. If not, an operator has provided it. */
  readonly owned: boolean;
}

/** The result of a move or a restore. */
export interface TransferReport extends Conclusion {
  readonly tenant: TenantEntry;
  readonly rows: number;
  /** The location of the database that the tenant has left, which is kept. Null if the tenant did not have to move. */
  readonly kept: string | null;
}

/**
 * Checks that a tenant can be moved or restored to this database. It must be missing, empty, or the target of an
 * earlier attempt that did not finish. The caller holds the tenant's lock.
 */
export async function chooseTarget(fleet: Fleet, tenant: TenantEntry, databaseUrl: string): Promise<CutoverTarget> {
  const { location } = locateDatabase(fleet, databaseUrl);
  const target = { id: tenant.id, databaseUrl, location };
  await refuseTakenDatabase(fleet.catalog.tenants, location, tenant.id);
  const spare = (await fleet.catalog.spareDatabases.list(tenant.id)).find((held) => held.location === location);
  if (spare?.purpose === 'unfinished') return { ...target, owned: spare.owned };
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
 * Switches a tenant from one database to another. This is the part that a move and a restore share.
 *
 * The new database is built while the old one serves. The old one is fenced, which makes it refuse every write, even
 * from a process that has not yet heard of the switch. Then one catalog transaction points the tenant at the new
 * database. Until that commits, the old database has all of the tenant's data, and a failure lifts the fence. After it,
 * the fence stays for as long as the old database belongs to the tenant. So the two never both take writes, unless a
 * restore could not fence the old one, which it reports as a warning.
 *
 * The caller holds the tenant's lock, but that is not enough. This process can lose the lock with its connection and
 * keep running. Another can then take the lock, lift the fence, and let new writes into the old database, which would
 * be lost if this process still switched. So whoever takes over first marks this run as interrupted in the catalog, and
 * this class checks for that before it fences and inside the switch.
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

  /**
   * Creates the target, calls `build`, and switches. `build` must fill the target and call `fence`, and returns the
   * target's version and the note for the audit log. A failure leaves the tenant as it was.
   */
  async carryOut(build: () => Promise<AuditNote & { version: string | null }>): Promise<TenantEntry> {
    const [fleet, target] = [this.#fleet, this.#target];
    try {
      this.#run.checkpoint('prepare');
      await this.#create();
      const { version, ...note } = await build();
      this.#run.checkpoint('switch');
      const details = { run: this.#run.id, from: this.#tenant.location, to: target.location, ...note.details };
      return await this.#switch(version, { ...note, details });
    } catch (error) {
      const switched = await this.#rollBack().catch((cause: unknown) => {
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

  /** Makes the tenant's present database refuse writes. */
  async fence(): Promise<void> {
    this.#run.checkpoint('fence');
    await this.check();
    await withOwnDatabase(this.#fleet, this.#tenant, (db) => db.fence());
  }

  /**
   * Throws if another process has taken over and marked this run as interrupted. Inside a catalog change, pass the
   * change as `tables`.
   */
  async check(tables: UnlockedTables = this.#fleet.catalog): Promise<void> {
    if (await tables.runs.isRunning(this.#run.id)) return;
    throw new RowhouseError('CONFLICT', "This run lost the tenant's lock, and another has taken over.");
  }

  /**
   * Undoes any earlier attempt. Then records the target in the catalog, creates it, and writes the tenant's id into it.
   */
  async #create(): Promise<void> {
    const [fleet, target] = [this.#fleet, this.#target];
    await undoCutover(fleet, this.#tenant, this.#run.id);
    await claimSpare(fleet, target.id, target);
    if (target.owned && !(await fleet.databases.create(target.databaseUrl))) {
      throw conflict('databaseUrl', 'Someone else created that database just now. Try again.');
    }
    await fleet.databases.maintain(target, (db) => db.writeMarker(target.id));
  }

  /** Points the tenant at the target and lists its old database as a spare, in one catalog transaction. */
  #switch(version: string | null, note: AuditNote): Promise<TenantEntry> {
    const fleet = this.#fleet;
    const { id, databaseUrl, owned } = this.#target;
    const to = { databaseUrl, owned, ...locateDatabase(fleet, databaseUrl) };
    return fleet.catalog.change(async (change) => {
      const { tenants, spareDatabases } = change;
      const from = await rereadTenant(tenants, id);
      await refuseTakenDatabase(tenants, to.location, id);
      await spareDatabases.remove(to.location);
      if (from.location !== to.location) await spareDatabases.put(id, { ...from, purpose: 'former' });
      await tenants.setDatabase(id, to, version);
      change.touch(id);
      await this.check(change);
      await change.auditLog.add(fleet.actor, from, note);
      return rereadTenant(tenants, id);
    });
  }

  /**
   * Undoes a cutover that threw. If the switch did commit, and only the catalog's reply was lost, it undoes nothing and
   * returns the tenant. If another process has taken over, cleaning up is left to that one.
   */
  async #rollBack(): Promise<TenantEntry | undefined> {
    // This only reads, but must be a change, because a change waits for a switch that is still committing. A plain read
    // could see the old database, the switch could then commit, and this would unfence a database that the tenant has
    // left.
    const { tenant, stillRunning } = await this.#fleet.catalog.change(async ({ runs, tenants }) => ({
      tenant: await rereadTenant(tenants, this.#tenant.id),
      stillRunning: await runs.isRunning(this.#run.id),
    }));
    if (!stillRunning) return undefined;
    if (tenant.location === this.#target.location) return tenant;
    await undoCutover(this.#fleet, tenant, this.#run.id);
    return undefined;
  }
}

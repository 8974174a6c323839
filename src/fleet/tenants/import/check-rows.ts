import { badInput, conflict } from '../../../catalog/input-errors.js';
import type { TenantEntry } from '../../../catalog/tenant-entry.js';
import type { SettingValues } from '../../../catalog/settings/tenant-settings.js';
import { RowhouseError } from '../../../errors.js';
import { checkAdoptable } from '../adoption.js';
import { checkSettingLayers, ownSettings, usableParentId } from '../configure-tenant.js';
import { providerFilesFor, refuseTakenDatabase, locateDatabase } from '../../servers/database-url.js';
import { checkDomain, refuseHeldDomain } from '../domains.js';
import type { Fleet } from '../../fleet.js';
import { slugTaken } from '../lifecycle.js';
import { checkTenantInput } from '../provision-tenant.js';
import { tryConnectionString } from '../../servers/try-connection-string.js';
import { placeDatabase } from '../../servers/servers.js';
import type { FileRow, RowProblem } from './tenant-file.js';

export interface CheckedRow extends FileRow {
  readonly exists: boolean;
  /** How many of its ancestors are to be registered before it. */
  readonly generation: number;
}

/** Checks a file's rows against each other, the catalog and the databases that they name. It changes nothing. */
export class RowChecker {
  readonly #fleet: Fleet;
  readonly #bySlug = new Map<string, FileRow>();
  /** The place of the first row to name each database and domain. */
  readonly #claims = new Map<string, string>();

  constructor(fleet: Fleet, rows: readonly FileRow[]) {
    this.#fleet = fleet;
    for (const row of rows) if (!this.#bySlug.has(row.slug)) this.#bySlug.set(row.slug, row);
  }

  async check(row: FileRow): Promise<CheckedRow | RowProblem> {
    try {
      return await this.#check(row);
    } catch (error) {
      if (error instanceof RowhouseError) return { place: row.place, message: error.message };
      throw error;
    }
  }

  async #check(row: FileRow): Promise<CheckedRow> {
    const fleet = this.#fleet;
    const { tenants } = fleet.catalog;
    const { databaseUrl } = checkTenantInput(fleet, row);
    const location = databaseUrl === undefined ? undefined : locateDatabase(fleet, databaseUrl).location;
    const domains = row.domains.map((domain) => checkDomain(fleet, domain));
    this.#claim(row, `The slug "${row.slug}"`);
    if (location !== undefined) this.#claim(row, `The database ${location}`);
    for (const domain of domains) this.#claim(row, `The domain ${domain}`);

    const known = await tenants.bySlug(row.slug);
    for (const domain of domains) await refuseHeldDomain(tenants, domain, known?.id);
    if (known && known.status !== 'PROVISIONING') {
      await this.#checkSameTenant(known, location);
      return { ...row, exists: true, generation: 0 };
    }

    const { layers, generation } = await this.#lineOf(row, []);
    await checkSettingLayers(fleet, layers);
    if (databaseUrl === undefined || location === undefined) {
      providerFilesFor(fleet, await placeDatabase(fleet, 'sample'));
    } else {
      await refuseTakenDatabase(tenants, location, known?.id);
      // A registration that was cut short has marked the database, and the next one undoes that first.
      const untouched = known?.location !== location;
      if (untouched && (await tryConnectionString(() => fleet.databases.exists(databaseUrl))))
        await checkAdoptable(fleet, { id: '', databaseUrl });
    }
    return { ...row, exists: false, generation };
  }

  #claim({ place }: FileRow, thing: string): void {
    const first = this.#claims.get(thing) ?? place;
    if (first !== place) throw conflict('text', `${thing} is in ${first} too.`);
    this.#claims.set(thing, place);
  }

  /** A rerun skips the tenants that it registered before, but must not take another tenant for one of them. */
  async #checkSameTenant(known: TenantEntry, location: string | undefined): Promise<void> {
    if (known.status === 'DELETED') throw slugTaken(known, 'slug');
    if (location === undefined || (await this.#fleet.catalog.tenants.byLocation(location))?.id === known.id) return;
    throw conflict('databaseUrl', `The tenant "${known.slug}" exists already, in another database: ${known.location}.`);
  }

  /** The settings of a row's ancestors and its own, whether those ancestors are in the catalog or in the file. */
  async #lineOf(row: FileRow, below: string[]): Promise<{ layers: SettingValues[]; generation: number }> {
    if (below.includes(row.slug))
      throw badInput('parent', `Its parents go round in a circle: ${[...below, row.slug].join(', ')}.`);
    const own = ownSettings({}, row.settings ?? {});
    if (row.parent === undefined) return { layers: [own], generation: 0 };

    const { tenants } = this.#fleet.catalog;
    const listed = this.#bySlug.get(row.parent);
    if (listed && ((await tenants.bySlug(row.parent))?.status ?? 'PROVISIONING') === 'PROVISIONING') {
      const { layers, generation } = await this.#lineOf(listed, [...below, row.slug]);
      return { layers: [...layers, own], generation: generation + 1 };
    }
    const ancestors = await tenants.ancestorsOf({ parentId: await usableParentId(tenants, row.parent) });
    return { layers: [...ancestors.map(({ settings }) => settings), own], generation: 0 };
  }
}

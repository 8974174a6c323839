import { badInput, conflict } from '../../../catalog/input-errors.js';
import type { SettingValues } from '../../../catalog/settings/tenant-settings.js';
import type { TenantEntry } from '../../../catalog/tenant-entry.js';
import { RowhouseError } from '../../../errors.js';
import type { Fleet } from '../../fleet.js';
import { providerFilesFor, locateDatabase, refuseTakenDatabase } from '../../servers/database-url.js';
import { placeDatabase } from '../../servers/servers.js';
import { tryConnectionString } from '../../servers/try-connection-string.js';
import { checkAdoptable } from '../adoption.js';
import { checkSettingLayers, ownSettings, usableParentId } from '../configure-tenant.js';
import { checkDomain, refuseHeldDomain } from '../domains.js';
import { slugTaken } from '../lifecycle.js';
import { checkTenantInput } from '../provision-tenant.js';
import type { FileRow, RowProblem } from './tenant-file.js';

export interface CheckedRow extends FileRow {
  /** Whether the tenant is registered already, for example by an earlier import of the same file. */
  readonly exists: boolean;
  /** How many of its ancestors this import must register first. Rows are imported in rising order of this number. */
  readonly generation: number;
}

/** Checks a file's rows against each other, the catalog and the databases that they name. It changes nothing. */
export class RowChecker {
  readonly #fleet: Fleet;
  readonly #bySlug = new Map<string, FileRow>();
  /** For each slug, database and domain, the place in the file of the first row that names it. */
  readonly #claims = new Map<string, string>();

  constructor(fleet: Fleet, rows: readonly FileRow[]) {
    this.#fleet = fleet;
    for (const row of rows) if (!this.#bySlug.has(row.slug)) this.#bySlug.set(row.slug, row);
  }

  /** Returns the row if it can be imported, and otherwise the first thing that is wrong with it. */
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
      // If an unfinished registration of this slug has this database, it has put its marker there, and the check for
      // adoption would refuse it as taken. Registering again removes that marker first, so the check is skipped.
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

  /**
   * An import skips a row whose slug is registered, so that it can be run again. This throws if that tenant cannot be
   * the one that the row means, because it is deleted or is in another database.
   */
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

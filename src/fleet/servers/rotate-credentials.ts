import { badInput, conflict } from '../../catalog/input-errors.js';
import type { TenantEntry } from '../../catalog/tenant-entry.js';
import { engineOf, serverAddressOf } from '../../database/connection-string.js';
import type { Placement } from '../../database/session.js';
import { messageOf, RowhouseError } from '../../errors.js';
import { audit } from '../audit.js';
import type { Fleet } from '../fleet.js';
import { changeTenant } from '../tenants/change-tenant.js';
import { findTenant } from '../tenants/find-tenant.js';
import { withTenantLock } from '../tenants/tenant-lock.js';
import { checkDatabaseUrl, locateDatabase, refuseTakenDatabase } from './database-url.js';
import { tryConnectionString } from './try-connection-string.js';

const FIELD = 'databaseUrl';
/**
 * A tenant that works with neither the old credentials nor the new may just be broken, so another is tried. After this
 * many such tenants, the new credentials are taken to be wrong.
 */
const MAX_TRIES = 5;

/**
 * Gives a tenant a new connection string for the same data: another password, user, pooler or host. It first connects
 * with it, and checks that it leads to this tenant's data. Requests under way finish on the old one.
 */
export async function rotateDatabaseUrl(fleet: Fleet, slug: string, text: string): Promise<TenantEntry> {
  const databaseUrl = checkDatabaseUrl(fleet, text);
  const { location } = locateDatabase(fleet, databaseUrl);

  return withTenantLock(fleet, await findTenant(fleet, slug), async (locked) => {
    if ((await fleet.catalog.spareDatabases.list(locked.id)).some((spare) => spare.location === location)) {
      throw conflict(
        FIELD,
        `That database is an old copy of "${slug}", and lacks its later writes. Move the tenant instead.`,
      );
    }
    await refuseTakenDatabase(fleet.catalog.tenants, location, locked.id);
    await checkServes(fleet, { id: locked.id, databaseUrl }, slug);

    const { tenant } = await changeTenant(fleet, locked.slug, async (current, change) => {
      if (current.id !== locked.id) throw conflict('slug', `The tenant "${slug}" was renamed meanwhile.`);
      // A database at another location may be a copy that someone else made, which is not Rowhouse's to drop.
      const owned = current.owned && current.location === location;
      const database = { databaseUrl, owned, ...locateDatabase(fleet, databaseUrl) };
      await change.tenants.setDatabase(current.id, database, current.version);
      return { action: 'tenant.databaseUrlRotated', details: { from: current.location, to: location } };
    });
    return tenant;
  });
}

/**
 * Changes the credentials of all tenants on one server. `text` is a connection string with the server's address and the
 * new user and password. They go into every stored connection string for that server whose user is `previousUser`,
 * which by default is the new user's name. Returns how many it changed.
 */
export async function rotateServerCredentials(
  fleet: Fleet,
  text: string,
  previousUser?: string | null,
): Promise<number> {
  const { server } = serverAddressOf(text.trim());
  const { username, password } = URL.canParse(text.trim()) ? new URL(text.trim()) : { username: '', password: '' };
  if (username === '') throw badInput(FIELD, 'Give the new credentials as postgresql://USER:PASSWORD@HOST:PORT.');
  const user = previousUser ?? decodeURIComponent(username);

  const rotated = (url: string): string | undefined => {
    if (!engineOf(url).servers || !URL.canParse(url) || serverAddressOf(url).server !== server) return undefined;
    const parsed = new URL(url);
    return decodeURIComponent(parsed.username) === user
      ? Object.assign(parsed, { username, password }).href
      : undefined;
  };

  const proven = await tryOnTenants(fleet, server, rotated, { onAll: user !== decodeURIComponent(username) });
  if (!proven) await tryConnectionString(() => fleet.databases.exists(text.trim()));

  const count = await fleet.catalog.connectionStrings.rewrite(rotated);
  if (count === 0) {
    throw new RowhouseError(
      'NOT_FOUND',
      `No connection string for ${server} has the user "${user}". Name the previous user.`,
    );
  }
  await audit(fleet, 'server.credentialsRotated', undefined, { address: server, count });
  return count;
}

/**
 * Tries the new credentials on the server's tenants, and throws if they would stop one that works now. For a new
 * password, one success is proof enough. A new user may lack rights on any single database, so `onAll` tries every
 * tenant. Resolves to false if there was no tenant to try.
 */
async function tryOnTenants(
  fleet: Fleet,
  server: string,
  rotated: (url: string) => string | undefined,
  { onAll }: { onAll: boolean },
): Promise<boolean> {
  const failureOf = (placement: Placement, slug: string) =>
    checkServes(fleet, placement, slug).then(
      () => undefined,
      (error: unknown) => badInput(FIELD, `The new credentials fail for "${slug}". ${messageOf(error)}`),
    );
  const failures: Error[] = [];
  let proven = false;
  for await (const tenant of fleet.catalog.tenants.all({ server, statuses: ['ACTIVE', 'SUSPENDED'] })) {
    const databaseUrl = rotated(tenant.databaseUrl);
    if (databaseUrl === undefined) continue;
    const failure = await failureOf({ id: tenant.id, databaseUrl }, tenant.slug);
    if (!failure) proven = true;
    else if (await failureOf(tenant, tenant.slug)) failures.push(failure);
    else throw failure;
    if (proven ? !onAll : failures.length === MAX_TRIES) break;
  }
  if (!proven && failures[0]) throw failures[0];
  return proven;
}

/**
 * Throws unless the database can be reached, is marked with this tenant's id, and has not been made read-only by a move
 * or a restore.
 */
async function checkServes({ databases }: Fleet, placement: Placement, slug: string): Promise<void> {
  await tryConnectionString(() =>
    databases.maintain(placement, async (db) => {
      if ((await db.readMarker()) !== placement.id) {
        throw conflict(
          FIELD,
          `That database does not hold the data of "${slug}". To take the data there, move the tenant.`,
        );
      }
      if (await db.isFenced()) throw conflict(FIELD, `That database is an old copy of "${slug}", and refuses writes.`);
    }),
  );
}

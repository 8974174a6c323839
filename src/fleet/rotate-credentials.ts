import { badInput, conflict } from '../catalog/bad-input.js';
import type { TenantEntry } from '../catalog/tenant-entry.js';
import { postgresAddressOf } from '../database/connection-string.js';
import type { Placement } from '../database/session.js';
import { RowhouseError } from '../errors.js';
import { audit } from './audit.js';
import { checkDatabaseUrl, refuseTaken, whereaboutsOf } from './database-url.js';
import { changeTenant, findTenant, withTenantLock } from './find-tenant.js';
import type { Fleet } from './fleet.js';
import { reach } from './reach.js';
import { rewriteConnectionStrings } from './rewrite-connection-strings.js';
import { sparesOf, storePlacement } from './spare-databases.js';

const FIELD = 'databaseUrl';

/**
 * Gives a tenant a new connection string for the same data: another password, user, pooler or host. It is tried first.
 * Requests under way finish on the old one.
 */
export async function rotateDatabaseUrl(fleet: Fleet, slug: string, text: string): Promise<TenantEntry> {
  const databaseUrl = checkDatabaseUrl(fleet, text);
  const { location } = whereaboutsOf(fleet, databaseUrl);

  return withTenantLock(fleet, await findTenant(fleet, slug), async (locked) => {
    if ((await sparesOf(fleet, locked)).some((spare) => spare.location === location)) {
      throw conflict(
        FIELD,
        `That database is an old copy of "${slug}", and lacks its later writes. Move the tenant instead.`,
      );
    }
    await refuseTaken(fleet.catalog.tenants, location, locked.id);
    await checkServes(fleet, { id: locked.id, databaseUrl }, slug);

    const { tenant } = await changeTenant(fleet, locked.slug, async (current, change) => {
      if (current.id !== locked.id) throw conflict('slug', `The tenant "${slug}" was renamed meanwhile.`);
      // A database at another location may be a copy that someone else made, which is not Rowhouse's to drop.
      const owned = current.owned && current.location === location;
      await storePlacement(fleet, change, current.id, { databaseUrl, owned, version: current.version });
      return { action: 'tenant.databaseUrlRotated', details: { from: current.location, to: location } };
    });
    return tenant;
  });
}

/**
 * Puts the user and password of `databaseUrl` into every stored connection string for its server that has the user
 * `previousUser`, which by default is the same user. Returns how many it changed.
 */
export async function rotateServerCredentials(
  fleet: Fleet,
  text: string,
  previousUser?: string | null,
): Promise<number> {
  const { server } = postgresAddressOf(text.trim());
  const { username, password } = URL.canParse(text.trim()) ? new URL(text.trim()) : { username: '', password: '' };
  if (username === '') throw badInput(FIELD, 'Give the new credentials as postgresql://USER:PASSWORD@HOST:PORT.');
  const user = previousUser ?? decodeURIComponent(username);

  const rotated = (url: string): string | undefined => {
    if (url.startsWith('file:') || !URL.canParse(url) || postgresAddressOf(url).server !== server) return undefined;
    const parsed = new URL(url);
    return decodeURIComponent(parsed.username) === user
      ? Object.assign(parsed, { username, password }).href
      : undefined;
  };

  let proven = false;
  for await (const { id, slug, databaseUrl } of fleet.catalog.tenants.all({
    server,
    statuses: ['ACTIVE', 'SUSPENDED'],
  })) {
    const candidate = rotated(databaseUrl);
    if (candidate === undefined) continue;
    await checkServes(fleet, { id, databaseUrl: candidate }, slug);
    proven = true;
    break;
  }
  if (!proven) await reach(() => fleet.databases.exists(text.trim()));

  const count = await rewriteConnectionStrings(fleet, (open) => rotated(open()), { touch: true });
  if (count === 0) {
    throw new RowhouseError(
      'NOT_FOUND',
      `No connection string for ${server} has the user "${user}". Name the previous user.`,
    );
  }
  await audit(fleet, 'server.credentialsRotated', undefined, { address: server, count });
  return count;
}

async function checkServes({ databases }: Fleet, placement: Placement, slug: string): Promise<void> {
  await reach(() =>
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

import { randomBytes } from 'node:crypto';
import { placementKindOf, placeOn } from '../connection-string.js';

/** A connection string for a new placement of the same kind as `url`, on the same server. */
export function placeBeside(url: string, tenantId: string): string {
  const name = `${tenantId}_${randomBytes(4).toString('hex')}`;
  const kind = placementKindOf(url);
  if (kind === 'file') return placeOn(undefined, name);
  return placeOn(kind === 'schema' ? url.replace(/(?<=[?&]schema=)[^&]*/, '*') : url, name);
}

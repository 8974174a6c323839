import path from 'node:path';
import { messageOf } from '../../errors.js';
import type { Fleet } from '../fleet.js';

/** What to tell an operator of a failure. Files are named from the data folder, whose own path stays out of the API. */
export function describeFailure({ settings, actor }: Fleet, error: unknown): string {
  return actor === 'cli' ? messageOf(error) : messageOf(error).replaceAll(settings.dataDir + path.sep, '');
}

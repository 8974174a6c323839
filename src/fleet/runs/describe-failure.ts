import path from 'node:path';
import { messageOf } from '../../errors.js';
import type { Fleet } from '../fleet.js';

/**
 * The message of an error, for an operator. Except in the CLI, file paths are made relative to the data folder, so that
 * the admin API does not reveal where that is.
 */
export function describeFailure({ settings, actor }: Fleet, error: unknown): string {
  return actor === 'cli' ? messageOf(error) : messageOf(error).replaceAll(settings.dataDir + path.sep, '');
}

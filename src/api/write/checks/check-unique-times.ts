// To a unique index on SQLite, one instant stored in two forms is two values. So those keys are checked here.
import { duplicateKey } from '../../../database/errors/conflicts.js';
import { dialectOf } from '../../../database/engines/registry.js';
import { tuplesOf } from '../../../database/sql/values.js';
import type { Field, Model } from '../../../project/model.js';
import type { Row } from '../../../project/untyped-client.js';
import type { WriteScope } from '../write-scope.js';

type Keys = readonly (readonly Field[])[];

/** The unique keys that need the check, as their fields. */
export function uniqueKeysWithTimes({ session }: WriteScope, { uniques }: Model): Keys {
  if (!dialectOf(session).storesTimesInManyForms) return [];
  return uniques.map(({ fields }) => fields).filter((fields) => fields.some(({ type }) => type === 'DateTime'));
}

/** Throws if a row that has just been written shares one of `keys` with another. */
export async function checkUniqueTimes({ tables }: WriteScope, model: Model, keys: Keys, rows: readonly Row[]) {
  for (const key of keys) {
    const found = await tables.lookUp(model, key, tuplesOf(key, rows), true, []);
    if (found.some((same) => same.length > 1)) throw duplicateKey(model, key);
  }
}

// SQLite can store one instant in several forms, and its unique indexes treat those as different values. So on such an
// engine, a unique key that includes a time is checked here, after the write.
import { dialectOf } from '../../../database/engines/registry.js';
import { duplicateKey } from '../../../database/errors/conflicts.js';
import { tuplesOf } from '../../../database/sql/values.js';
import type { Field, Model } from '../../../project/model.js';
import type { Row } from '../../../project/untyped-client.js';
import type { WriteScope } from '../write-scope.js';

type Keys = readonly (readonly Field[])[];

/** The fields of each unique key that needs the check. There are none on an engine that stores a time in one form. */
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

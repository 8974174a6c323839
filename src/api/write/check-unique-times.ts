// To a unique index on SQLite, one instant stored in two forms is two values. So those keys are checked here.
import { tupleOf } from '../../database/dialect/values.js';
import { RowhouseError } from '../../errors.js';
import type { Field, Model } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import type { WriteScope } from './write-scope.js';

type Keys = readonly (readonly Field[])[];

/** The unique keys that need the check, as their fields. */
export function uniqueTimes({ session }: WriteScope, { uniques }: Model): Keys {
  if (session.provider !== 'sqlite') return [];
  return uniques.map(({ fields }) => fields).filter((fields) => fields.some(({ type }) => type === 'DateTime'));
}

/** Throws if a row that has just been written shares one of `keys` with another. */
export async function checkUniqueTimes({ tables }: WriteScope, model: Model, keys: Keys, rows: readonly Row[]) {
  for (const key of keys) {
    const found = await tables.lookUp(
      model,
      key,
      rows.map((row) => tupleOf(key, row)),
      true,
      [],
    );
    if (!found.some((same) => same.length > 1)) continue;
    const fields = key.some(({ hidden }) => hidden) ? [] : key.map(({ name }) => name);
    const extensions = fields.length > 0 ? { field: fields.join(', '), fields } : {};
    throw new RowhouseError(
      'CONFLICT',
      `Another ${model.name} has the same ${fields.join(' and ') || 'unique value'}.`,
      { extensions },
    );
  }
}

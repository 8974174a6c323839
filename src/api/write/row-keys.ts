// How a write names rows that it has already read, so that a later statement can find the same rows again.
import type { ApiValue } from '../../database/sql/dialect.js';
import { tupleOf, tuplesOf } from '../../database/sql/values.js';
import type { Field, Model, UniqueKey } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { keysIn, type Filter } from '../filter/filter.js';

/** The fields of a model's key. Only a view can lack one, and nothing writes to a view. */
export const keyOf = (model: Model): readonly Field[] => (model.key as UniqueKey).fields;

/**
 * A string that is the same for rows which store exactly the same values in `fields`. Rows whose strings differ may
 * still be equal in SQL, as in a column that ignores letter case.
 */
export const identityOf = (fields: readonly Field[], row: Row): string => JSON.stringify(tupleOf(fields, row));

/** The distinct values of `fields` among the rows. A tuple with a null is left out, as in SQL it equals nothing. */
export function distinctTuples(fields: readonly Field[], rows: readonly Row[]): ApiValue[][] {
  const tuples = tuplesOf(fields, rows).filter((tuple) => !tuple.includes(null));
  return [...new Map(tuples.map((tuple) => [JSON.stringify(tuple), tuple])).values()];
}

/** A filter that matches, by their keys, rows that were read from the database. */
export const theseRows = (model: Model, rows: readonly Row[]): Filter =>
  keysIn(keyOf(model), distinctTuples(keyOf(model), rows));

/**
 * The model's key, the fields that its relations join on, and `more`: all that later steps of a write need of a row.
 */
export function keyFields(model: Model, more: readonly Field[] = []): Field[] {
  const linking = [...model.relations.values(), ...model.ignoredRelations].flatMap((relation) => relation.from);
  return [...new Set([...keyOf(model), ...linking, ...more])];
}

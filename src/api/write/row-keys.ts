// How a write names rows that it has already read, so that a later statement can find the same rows again.
import type { ApiValue } from '../../database/sql/dialect.js';
import { tupleOf, tuplesOf } from '../../database/sql/values.js';
import type { Field, Model, UniqueKey } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { keysIn, type Filter } from '../filter/filter.js';

/** Only a view lacks a key, and nothing writes to one. */
export const keyOf = (model: Model): readonly Field[] => (model.key as UniqueKey).fields;

/** Text that is the same for rows that store the same in `fields`. Rows that differ in it may still be equal in SQL. */
export const identityOf = (fields: readonly Field[], row: Row): string => JSON.stringify(tupleOf(fields, row));

/** Each combination of `fields` in the rows, once. One with a null is left out, as it equals nothing. */
export function distinctTuples(fields: readonly Field[], rows: readonly Row[]): ApiValue[][] {
  const tuples = tuplesOf(fields, rows).filter((tuple) => !tuple.includes(null));
  return [...new Map(tuples.map((tuple) => [JSON.stringify(tuple), tuple])).values()];
}

/** Matches rows that were read from the database, again. */
export const theseRows = (model: Model, rows: readonly Row[]): Filter =>
  keysIn(keyOf(model), distinctTuples(keyOf(model), rows));

/** The fields that tie a row to others, and `more`. */
export function keyFields(model: Model, more: readonly Field[] = []): Field[] {
  const linking = [...model.relations.values(), ...model.ignoredRelations].flatMap((relation) => relation.from);
  return [...new Set([...keyOf(model), ...linking, ...more])];
}

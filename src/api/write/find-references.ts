// Finds the existing rows that a mutation names by a unique key, and words the errors for those that are not found.
import { apiValue, tupleOf } from '../../database/sql/values.js';
import { RowhouseError } from '../../errors.js';
import type { Field, Model } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { and, byKey, type Filter } from '../filter/filter.js';
import { groupBy } from './group-by.js';
import type { Reference } from './input/draft.js';
import { inputError } from './input/input-error.js';
import { keyFields } from './row-keys.js';
import type { WriteScope } from './write-scope.js';

/** A message such as "No Order has id 7." */
function noSuchRow(model: Model, fields: readonly Field[], values: Row): string {
  const parts = fields.map((field) => `${field.name} ${JSON.stringify(apiValue(field, values[field.name]))}`);
  return `No ${model.name} has ${parts.join(' and ')}.`;
}

/** The unique fields and values that name one row. */
export type RowKey = Pick<Reference, 'fields' | 'values'>;

/**
 * The error for an update or a delete by key that matched no row. It is a refusal if the caller can read the row.
 * Otherwise it is NOT_FOUND, whether the row is absent or hidden, so that it does not reveal which.
 */
export async function missingRowError(
  scope: WriteScope,
  model: Model,
  key: RowKey,
  action: string,
): Promise<RowhouseError> {
  const readable = and([byKey(key.fields, key.values), scope.permitted(model, 'read')]);
  if (scope.restricted && (await scope.tables.count(model, readable)) > 0) {
    return scope.policy.role.refusal(`${action} this ${model.name}`);
  }
  return new RowhouseError('NOT_FOUND', noSuchRow(model, key.fields, key.values));
}

/**
 * The row that a key found, if any. A unique key can find two where SQLite stores one instant in two forms, and then
 * this throws, since writing either would be a guess.
 */
export function onlyRow(model: Model, rows: readonly Row[]): Row | undefined {
  if (rows.length > 1) throw new RowhouseError('CONFLICT', `More than one ${model.name} has this key.`);
  return rows[0];
}

/** The rows that references name, among those that match `visible`. It runs one statement for each unique key used. */
export async function findReferences(
  scope: WriteScope,
  model: Model,
  references: readonly Reference[],
  visible: Filter,
): Promise<Map<Reference, Row>> {
  const found = new Map<Reference, Row>();
  for (const group of groupBy(references, ({ fields }) => fields.map(({ name }) => name).join()).values()) {
    const { fields } = group[0] as Reference;
    const tuples = group.map(({ values }) => tupleOf(fields, values));
    const rows = await scope.tables.lookUp(model, fields, tuples, visible, keyFields(model, fields));
    group.forEach((reference, i) => {
      const row = onlyRow(model, rows[i] ?? []);
      if (row) found.set(reference, row);
    });
  }
  return found;
}

/**
 * The rows that references name, as in a `connect`. A row that the caller may not read is treated as absent, and naming
 * a row by a field that the caller may not read is refused.
 */
export async function findReadable(
  scope: WriteScope,
  model: Model,
  references: readonly Reference[],
): Promise<Map<Reference, Row>> {
  if (references.length === 0) return new Map();
  const readable = scope.permitted(model, 'read');
  for (const { name } of new Set(references.flatMap(({ fields }) => fields))) {
    scope.policy.requireField(model, name, 'read');
  }
  return findReferences(scope, model, references, readable);
}

/** As `findReadable`, but returns the rows in the order of the references, and throws if one is absent. */
export async function requireReadable(
  scope: WriteScope,
  model: Model,
  references: readonly Reference[],
): Promise<Row[]> {
  const found = await findReadable(scope, model, references);
  return references.map((reference) => {
    const row = found.get(reference);
    if (!row) throw inputError(reference.path, noSuchRow(model, reference.fields, reference.values), 'NOT_FOUND');
    return row;
  });
}

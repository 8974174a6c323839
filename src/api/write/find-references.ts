import type { Field, Model } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import type { Filter } from '../filter/filter.js';
import { wireValue } from '../values.js';
import type { Reference } from './draft.js';
import { inputError } from './input-error.js';
import { distinctTuples, identityOf, keyFilters, selectKeys, type WriteScope } from './write-scope.js';

/** Reads as "No Order has id 7." */
export function noSuchRow(model: Model, fields: readonly Field[], values: Row): string {
  const parts = fields.map((field) => `${field.name} ${JSON.stringify(wireValue(field, values[field.name]))}`);
  return `No ${model.name} has ${parts.join(' and ')}.`;
}

/** Sorts items into lists by a name, keeping their order. */
export function groupBy<Item, Name>(items: readonly Item[], nameOf: (item: Item) => Name): Map<Name, Item[]> {
  const groups = new Map<Name, Item[]>();
  for (const item of items) {
    const name = nameOf(item);
    const group = groups.get(name);
    if (group) group.push(item);
    else groups.set(name, [item]);
  }
  return groups;
}

const loosely = (identity: string) => identity.toLowerCase().replace(/[ -]/g, '');

/** The rows that references name, among those that match `visible`. It takes a statement for each key that they use. */
export async function findReferences(
  scope: WriteScope,
  model: Model,
  references: readonly Reference[],
  visible: Filter,
): Promise<Map<Reference, Row>> {
  const found = new Map<Reference, Row>();
  for (const group of groupBy(references, ({ fields }) => fields.map(({ name }) => name).join()).values()) {
    const { fields } = group[0] as Reference;
    const find = (some: readonly Reference[]) => {
      const parts = keyFilters(
        fields,
        distinctTuples(
          fields,
          some.map(({ values }) => values),
        ),
      );
      return scope.find(model, parts, visible, selectKeys(model, fields));
    };
    const rows = new Map((await find(group)).map((row) => [identityOf(fields, row), row]));
    const asked = new Set(group.map(({ values }) => identityOf(fields, values)));
    // A `citext`, `char` or `uuid` column matches text that is spelled otherwise, and only the database knows which.
    const respelled = fields.some(({ nativeType }) => nativeType) && rows.size > 0;
    const unclaimed = respelled && [...rows.keys()].some((identity) => !asked.has(identity));
    const alike = new Set(respelled ? [...rows.keys()].map(loosely) : []);
    for (const reference of group) {
      const identity = identityOf(fields, reference.values);
      const unsure = unclaimed || alike.has(loosely(identity));
      const row = rows.get(identity) ?? (unsure ? (await find([reference]))[0] : undefined);
      if (row) found.set(reference, row);
    }
  }
  return found;
}

/** The readable rows that a `connect` or `disconnect` names. One that the caller cannot read is as if it were absent. */
export async function findReadable(
  scope: WriteScope,
  model: Model,
  references: readonly Reference[],
): Promise<Map<Reference, Row>> {
  if (references.length === 0) return new Map();
  const readable = scope.reach(model, 'read');
  for (const { name } of new Set(references.flatMap(({ fields }) => fields))) {
    scope.policy.requireField(model, name, 'read');
  }
  return findReferences(scope, model, references, readable);
}

/** As `findReadable`, in the order given, and throws if one is absent. */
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

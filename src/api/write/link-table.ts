// Implicit many-to-many tables. The schema has no model for them, so one is made up here.
import { tupleOf } from '../../database/dialect/values.js';
import type { Field, Model, Relation } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { keysIn } from '../filter/filter.js';
import type { Tables } from '../sql/tables.js';

/** The relation from a row to its rows in the link table. Their fields are the row's id, then the other row's. */
export function linksOf(relation: Relation): Relation {
  const { table, schema, from, to } = relation.link as NonNullable<Relation['link']>;
  const column = (name: string, [id]: readonly Field[]): Field => ({ ...(id as Field), name, column: name });
  const pair = [column(from, relation.from), column(to, relation.to)] as const;
  const fields = new Map(pair.map((field) => [field.name, field]));
  const key = { name: table, fields: pair };
  const target: Model = {
    ...relation.target,
    name: table,
    table,
    schema,
    fields,
    relations: new Map(),
    ignoredRelations: [],
    key,
    uniques: [key],
  };
  return { ...relation, target, to: [pair[0]], link: undefined, opposite: undefined };
}

type Pairs = readonly (readonly [owner: Row, other: Row])[];

const tuplesOf = ({ from, to }: Relation, pairs: Pairs) =>
  pairs.map(([owner, other]) => [...tupleOf(from, owner), ...tupleOf(to, other)]);

/** Links each pair of rows, unless it is linked already. */
export async function addLinks(tables: Tables, relation: Relation, pairs: Pairs): Promise<void> {
  if (pairs.length > 0) await tables.insertMissing(linksOf(relation).target, tuplesOf(relation, pairs));
}

export async function removeLinks(tables: Tables, relation: Relation, pairs: Pairs): Promise<void> {
  const { target } = linksOf(relation);
  if (pairs.length > 0) await tables.delete(target, keysIn([...target.fields.values()], tuplesOf(relation, pairs)));
}

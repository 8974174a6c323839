// Prisma keeps an implicit many-to-many relation in a link table, which has no model in the schema. This file makes up
// a model for it, so that the code which filters, inserts and deletes rows can treat it like any other table.
import type { Field, Model, Relation } from '../../project/model.js';
import { related, type Filter, type RelationStep } from '../filter/filter.js';

/**
 * For a many-to-many relation, a one-to-many relation from the same model to the link table. The link table's model has
 * two fields: this row's id, and then the other row's.
 */
export function linksOf(relation: Relation): Relation {
  const { table, schema, from, to } = relation.link as NonNullable<Relation['link']>;
  const column = (name: string, [id]: readonly Field[]): Field => ({ ...(id as Field), name, column: name });
  const pair = [column(from, relation.from), column(to, relation.to)] as const;
  const fields = new Map(pair.map((field) => [field.name, field]));
  const key = { name: table, fields: pair };
  const rest = { key, uniques: [key], relations: new Map(), ignoredRelations: [] };
  const target: Model = { ...relation.target, name: table, table, schema, fields, ...rest };
  return { ...relation, target, to: [pair[0]], link: undefined, opposite: undefined };
}

/**
 * Rewrites a many-to-many step as two ordinary ones, through the link table, which the database can turn into joins.
 */
export function throughLinks(relation: Relation, filter: Filter): RelationStep {
  const links = linksOf(relation);
  const from = [...links.target.fields.values()].slice(1);
  const onward: Relation = { ...relation, model: links.target, from, holdsKey: true, link: undefined };
  return { relation: links, filter: related(onward, filter) };
}

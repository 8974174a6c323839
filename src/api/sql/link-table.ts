// Implicit many-to-many tables. The schema has no model for them, so one is made up here.
import type { Field, Model, Relation } from '../../project/model.js';
import { related, type Filter, type RelationStep } from '../filter/filter.js';

/** The relation from a row to its rows in the link table. Their fields are the row's id, then the other row's. */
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

/** A many-to-many step as two plain ones, which a planner can turn into joins. */
export function throughLinks(relation: Relation, filter: Filter): RelationStep {
  const links = linksOf(relation);
  const from = [...links.target.fields.values()].slice(1);
  const onward: Relation = { ...relation, model: links.target, from, holdsKey: true, link: undefined };
  return { relation: links, filter: related(onward, filter) };
}

// Prisma's description of a schema leaves out whatever is marked `@ignore`. But deleting a row still affects the rows
// that point at it through an ignored relation, so those relations are rebuilt here from the schema's text.

import type { Field, FieldType, Model, Relation } from '../model.js';
import { joinOf, otherSideOf, type ModelDraft, type RelationSide } from './link-relations.js';
import type { IgnoredField, ModelOutline } from './outline-schema.js';

const SCALARS = ['Int', 'BigInt', 'Float', 'Decimal', 'Boolean', 'DateTime', 'Json', 'Bytes'];
const UNDOCUMENTED = { description: undefined, hidden: true };

/** A `Field` for an ignored column. An enum or an `Unsupported` type is treated as a string. */
function toField({ name, type, isList, isRequired }: IgnoredField, { columns }: ModelOutline): Field {
  return {
    ...UNDOCUMENTED,
    name,
    column: columns.get(name) ?? name,
    list: isList,
    required: isRequired,
    inKey: true,
    type: SCALARS.includes(type) ? (type as FieldType) : 'String',
    enum: undefined,
    nativeType: undefined,
    hasDefault: false,
    updatedAt: false,
    autoincrement: false,
    databaseDefault: false,
  };
}

/** Fills in each model's `ignoredRelations`, once its other relations are linked. */
export function linkIgnoredRelations(
  drafts: ReadonlyMap<string, ModelDraft>,
  outlines: ReadonlyMap<string, ModelOutline>,
): void {
  const built = new Map<string, Model>();
  const sidesOf = (name: string): RelationSide[] => [
    ...(drafts.get(name)?.source.fields ?? []),
    ...(outlines.get(name)?.ignored ?? []),
  ];
  const isRelation = ({ type }: RelationSide) => outlines.get(type)?.enum === false;

  /**
   * A copy of a model with its ignored columns added, or a stand-in for a model that is ignored as a whole. It is
   * marked as a view so that `childRelations` leaves it out: it is not in the API, so it has no rules and no inputs.
   */
  function modelWithIgnored(name: string): Model {
    const known = built.get(name);
    if (known) return known;
    const [live, outline] = [drafts.get(name)?.model, outlines.get(name) as ModelOutline];
    const ignored = outline.ignored.filter((side) => !isRelation(side)).map((side) => toField(side, outline));
    const id = ignored.find((field) => outline.ignored.some((side) => side.isId && side.name === field.name));
    const ignoredRelations: Relation[] = [];
    const complete: Model = {
      ...UNDOCUMENTED,
      name,
      delegate: name,
      table: outline.table,
      schema: outline.schema,
      creatable: false,
      relations: new Map(),
      ignoredRelations,
      key: id && { name: id.name, fields: [id] },
      uniques: [],
      ...live,
      view: true,
      fields: new Map([...(live?.fields.values() ?? []), ...ignored].map((field) => [field.name, field])),
    };
    built.set(name, complete);
    if (!live) ignoredRelations.push(...ignoredRelationsTo(complete));
    return complete;
  }

  /** The relations by which rows point at `model`, and that are not among its `relations`. */
  function ignoredRelationsTo(model: Model): Relation[] {
    const sides = sidesOf(model.name).filter((side) => isRelation(side) && !model.relations.has(side.name));
    return sides.flatMap((side) => {
      const other = otherSideOf(side, model, sidesOf(side.type));
      if (!other || side.relationFromFields?.length) return [];
      const live = drafts.get(side.type)?.model;
      const plain = live && joinOf(model, side, live, other);
      const target = plain ? live : modelWithIgnored(side.type);
      const join = plain ?? joinOf(modelWithIgnored(model.name), side, target, other);
      const about = { name: side.name, list: side.isList, required: side.isRequired };
      return join
        ? [{ ...UNDOCUMENTED, ...about, ...join, model, target, opposite: target.relations.get(other.name) }]
        : [];
    });
  }

  for (const { model, ignoredRelations } of drafts.values()) ignoredRelations.push(...ignoredRelationsTo(model));
}

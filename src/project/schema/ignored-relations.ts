// Prisma describes nothing that is marked `@ignore`. But a delete still reaches the rows that point at a model through
// such a relation, so the relation is pieced together here from the schema's text.
import type { Field, Model } from '../model.js';
import type { IgnoredRelation, ModelOutline } from './outline-schema.js';

/** As much of an `@@ignore` model as it takes to write the foreign key `side`, which points at `parent`. */
export function sketchModel(name: string, outline: ModelOutline, side: IgnoredRelation, parent: Model): Model {
  const fields = side.relationFromFields.flatMap((field, index): Field[] => {
    const referenced = parent.fields.get(side.relationToFields[index] ?? '');
    const column = outline.columns.get(field) ?? field;
    return referenced ? [{ ...referenced, name: field, column, required: side.isRequired }] : [];
  });
  return {
    ...parent,
    name,
    hidden: true,
    table: outline.table,
    schema: outline.schema,
    view: true,
    fields: new Map(fields.map((field) => [field.name, field])),
    relations: new Map(),
    ignoredRelations: [],
    key: undefined,
    uniques: [],
  };
}

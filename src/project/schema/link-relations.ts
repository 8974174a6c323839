import type { DMMF } from '@prisma/generator-helper';
import type { Field, Model, Relation } from '../model.js';
import type { IgnoredField } from './outline-schema.js';
import { readDocComment } from './read-doc-comment.js';

/** A model whose relations are still to be filled in. */
export interface ModelDraft {
  readonly model: Model;
  readonly relations: Map<string, Relation>;
  readonly ignoredRelations: Relation[];
  readonly source: DMMF.Model;
  readonly ignored: readonly IgnoredField[];
}

/**
 * One of the two fields that make up a relation, as Prisma describes it or, if it is ignored, as read from the text.
 */
export type RelationSide = DMMF.Field | IgnoredField;
type Join = Pick<Relation, 'holdsKey' | 'from' | 'to' | 'link' | 'onDelete' | 'onUpdate'>;

/**
 * Fills in each model's `relations`, which can be done only once all the models exist. It returns a warning for each
 * relation that is left out because it joins on a field that Prisma cannot read.
 */
export function linkRelations(drafts: ReadonlyMap<string, ModelDraft>): string[] {
  const notices: string[] = [];
  for (const { model, relations, source } of drafts.values()) {
    for (const field of source.fields.filter(({ kind }) => kind === 'object')) {
      const target = drafts.get(field.type);
      const other = target && otherSideOf(field, model, [...target.source.fields, ...target.ignored]);
      const join = other && joinOf(model, field, target.model, other);
      if (!join) {
        notices.push(
          `${model.name}.${field.name} is not in the API: it joins on a field that is ignored or Unsupported.`,
        );
        continue;
      }
      relations.set(field.name, {
        ...readDocComment(field),
        ...join,
        model,
        target: target.model,
        list: field.isList,
        required: field.isRequired,
        get opposite() {
          return target.relations.get(other.name);
        },
      });
    }
  }
  return notices;
}

/** Finds, among the fields of the related model, the one that is the other side of `model`'s relation field `field`. */
export function otherSideOf(
  field: RelationSide,
  model: Model,
  candidates: readonly RelationSide[],
): RelationSide | undefined {
  const unnamed = defaultName(model, field);
  const name = field.relationName ?? unnamed;
  return candidates.find(
    (side) => side !== field && side.type === model.name && (side.relationName ?? unnamed) === name,
  );
}

const defaultName = (model: Model, field: RelationSide) => [model.name, field.type].sort().join('To');

/**
 * Works out which columns join `model` to `target`, and the referential actions, with Prisma's defaults for those that
 * the schema does not give. It returns `undefined` if one of the columns is not among the models' fields.
 */
export function joinOf(model: Model, field: RelationSide, target: Model, other: RelationSide): Join | undefined {
  if (field.isList && other.isList) return joinThroughTable(model, field, target, other);

  const holdsKey = Boolean(field.relationFromFields?.length);
  const holder = holdsKey ? field : other;
  const from = fieldsOf(model, holdsKey ? holder.relationFromFields : holder.relationToFields);
  const to = fieldsOf(target, holdsKey ? holder.relationToFields : holder.relationFromFields);
  if (!from || !to) return undefined;

  const anyRequired = (holdsKey ? from : to).some((column) => column.required);
  const onDelete = (holder.relationOnDelete ?? (anyRequired ? 'Restrict' : 'SetNull')) as Relation['onDelete'];
  const onUpdate = (holder.relationOnUpdate ?? 'Cascade') as Relation['onUpdate'];
  return { holdsKey, from, to, link: undefined, onDelete, onUpdate };
}

/**
 * The join of an implicit many-to-many relation, whose table has the columns A and B. Prisma puts the model whose name
 * sorts first in column A. In a relation of a model with itself, the fields' names decide.
 */
function joinThroughTable(model: Model, field: RelationSide, target: Model, other: RelationSide): Join | undefined {
  if (!model.key || !target.key) return undefined;
  const table = `_${field.relationName ?? defaultName(model, field)}`;
  const first = model === target ? field.name < other.name : model.name < target.name;
  return {
    holdsKey: false,
    from: model.key.fields,
    to: target.key.fields,
    link: first
      ? { table, schema: model.schema, from: 'A', to: 'B' }
      : { table, schema: target.schema, from: 'B', to: 'A' },
    onDelete: 'Cascade',
    onUpdate: 'Cascade',
  };
}

function fieldsOf(model: Model, names: readonly string[] = []): Field[] | undefined {
  const fields = names.flatMap((name) => model.fields.get(name) ?? []);
  return fields.length > 0 && fields.length === names.length ? fields : undefined;
}

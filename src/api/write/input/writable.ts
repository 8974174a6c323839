// What the generated API can write, for any caller.
import type { Field, Model, Relation } from '../../../project/model.js';
import type { ApiModel } from '../../schema/api-model.js';
import type { ApiTypes } from '../../schema/api-types.js';
import { modelConfigOf } from '../../schema/model-config.js';
import { parentRelations } from '../relations.js';

export type WriteAction = 'create' | 'update';

function isListed(types: ApiTypes, model: Model, member: Field | Relation | undefined): boolean {
  return member !== undefined && (modelConfigOf(types.project, model).readOnly?.includes(member.name) ?? false);
}

/** A foreign key and its relation are one thing, so making either read-only closes every way to both. */
function isReadOnlyRelation(types: ApiTypes, relation: Relation): boolean {
  const { model, target, opposite } = relation;
  if (isListed(types, model, relation)) return true;
  if (relation.holdsKey) return relation.from.some((field) => isListed(types, model, field));
  if (target.view || isListed(types, target, opposite)) return true;
  return !relation.link && relation.to.some((field) => isListed(types, target, field));
}

export function writableFields(types: ApiTypes, { model, fields }: ApiModel, action: WriteAction): Field[] {
  const closedKeys = parentRelations(model).flatMap((relation) =>
    isListed(types, model, relation) ? relation.from : [],
  );
  return [...fields.values()].filter(
    (field) =>
      !isListed(types, model, field) && !closedKeys.includes(field) && !(action === 'update' && field.autoincrement),
  );
}

export function writableRelations(types: ApiTypes, { relations }: ApiModel): Relation[] {
  return [...relations.values()].filter(
    (relation) => !isReadOnlyRelation(types, relation) && types.api(relation.target).uniques.length > 0,
  );
}

/** Whether a new row must be given a value for the field. */
export function isMandatory(field: Field): boolean {
  return field.required && !field.hasDefault && !field.list;
}

function hasInput(types: ApiTypes, api: ApiModel, action: WriteAction): boolean {
  return writableFields(types, api, action).length + writableRelations(types, api).length > 0;
}

/** A model with a mandatory field that is hidden or read-only is left to the app's own code to create. */
export function canCreate(types: ApiTypes, api: ApiModel): boolean {
  if (!api.offers('create') || !api.model.creatable || !hasInput(types, api, 'create')) return false;
  const keys = parentRelations(api.model).flatMap((relation) =>
    isReadOnlyRelation(types, relation) ? [] : relation.from,
  );
  const given = new Set([...writableFields(types, api, 'create'), ...keys]);
  return [...api.model.fields.values()].every((field) => !isMandatory(field) || given.has(field));
}

export function canUpdate(types: ApiTypes, api: ApiModel): boolean {
  return api.offers('update') && hasInput(types, api, 'update');
}

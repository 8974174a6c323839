// Which fields and relations the generated mutations accept, and which mutations a model gets. This is decided when the
// schema is built and is the same for every caller. The access rules narrow it further in each request.
import type { Field, Model, Relation } from '../../../project/model.js';
import type { ApiModel } from '../../schema/api-model.js';
import type { ApiTypes } from '../../schema/api-types.js';
import { modelConfigOf } from '../../schema/model-config.js';
import { parentRelations } from '../relations.js';

export type WriteAction = 'create' | 'update';

/** Whether the model's configuration lists this field or relation under `readOnly`. */
function isListed(types: ApiTypes, model: Model, member: Field | Relation | undefined): boolean {
  return member !== undefined && (modelConfigOf(types.project, model).readOnly?.includes(member.name) ?? false);
}

/**
 * A foreign key and its relation set the same link, so listing either as read-only has to close every way to change it,
 * including a nested write from the model that the key points at.
 */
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

/**
 * Whether the model gets create mutations. It does not if a mandatory field is hidden or read-only, since no input
 * could then be complete. Only the app's own code can create such rows.
 */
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

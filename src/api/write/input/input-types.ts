import { GraphQLBoolean, GraphQLInputObjectType, type GraphQLInputFieldConfigMap } from 'graphql';
import type { ApiModel } from '../../schema/api-model.js';
import { listOfNonNull, nonNull, type ApiTypes } from '../../schema/api-types.js';
import { parentRelations } from '../relations.js';
import { canCreate, isMandatory, writableFields, writableRelations, type WriteAction } from './writable.js';

function inputType(
  types: ApiTypes,
  api: ApiModel,
  { suffix, description }: { suffix: string; description: string },
  fields: () => GraphQLInputFieldConfigMap,
): GraphQLInputObjectType {
  return types.derived(api.names.type, suffix, (name) => new GraphQLInputObjectType({ name, description, fields }));
}

function whereUniqueType(types: ApiTypes, api: ApiModel): GraphQLInputObjectType {
  const keys = api.uniques.map(({ fields }) => fields.map(({ name }) => `\`${name}\``).join(' with '));
  const description = `Names one ${api.names.type}, by ${keys.join(' or ')}.`;
  return inputType(types, api, { suffix: 'WhereUniqueInput', description }, () =>
    Object.fromEntries(
      api.uniques.flatMap(({ fields }) => fields.map((field) => [field.name, { type: types.value(field) }])),
    ),
  );
}

function toOneType(types: ApiTypes, api: ApiModel): GraphQLInputObjectType {
  const description = `Links a new ${api.names.type}, links one that exists, or unlinks the present one.`;
  return inputType(types, api, { suffix: 'ToOneInput', description }, () => ({
    ...(canCreate(types, api) && { create: { type: dataType(types, api, 'create') } }),
    connect: { type: whereUniqueType(types, api) },
    disconnect: { type: GraphQLBoolean },
  }));
}

function toManyType(types: ApiTypes, api: ApiModel): GraphQLInputObjectType {
  const description =
    'Changes links in the order disconnect, create, connect. Other links stay, and no row is deleted.';
  return inputType(types, api, { suffix: 'ToManyInput', description }, () => ({
    ...(canCreate(types, api) && { create: { type: listOfNonNull(dataType(types, api, 'create')) } }),
    connect: { type: listOfNonNull(whereUniqueType(types, api)) },
    disconnect: { type: listOfNonNull(whereUniqueType(types, api)) },
  }));
}

const DATA_TYPES = {
  create: {
    suffix: 'CreateInput',
    description: 'A new row. Give each foreign key as its field or through its relation.',
  },
  update: {
    suffix: 'UpdateInput',
    description: 'Changes to a row. An absent field is left alone, and `null` clears it.',
  },
};

/**
 * The type of a mutation's `data`, such as `OrderCreateInput` or `OrderUpdateInput`. A foreign key is never required in
 * it, because its relation can be given instead. draft.ts parses a value of this type.
 */
export function dataType(types: ApiTypes, api: ApiModel, action: WriteAction): GraphQLInputObjectType {
  return inputType(types, api, DATA_TYPES[action], () => {
    const foreignKeys = parentRelations(api.model).flatMap((relation) => relation.from);
    const config: GraphQLInputFieldConfigMap = {};
    for (const field of writableFields(types, api, action)) {
      const required = action === 'create' && isMandatory(field) && !foreignKeys.includes(field);
      const type = required ? nonNull(types.value(field)) : types.value(field);
      config[field.name] = { type, description: field.description };
    }
    for (const { name, list, target, description } of writableRelations(types, api)) {
      config[name] = { type: (list ? toManyType : toOneType)(types, types.api(target)), description };
    }
    return config;
  });
}

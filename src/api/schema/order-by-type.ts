import { GraphQLEnumType, GraphQLInputObjectType, type GraphQLInputFieldConfigMap } from 'graphql';
import type { Field } from '../../project/model.js';
import type { ApiModel } from './api-model.js';
import { enumValueName, type ApiTypes } from './api-types.js';

/** What a value of the `SortOrder` enum, such as `desc`, becomes once GraphQL has parsed it. */
export interface SortOrder {
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export const isSortable = (field: Field) => !field.list && field.type !== 'Json';

function sortOrderType(types: ApiTypes): GraphQLEnumType {
  const order = (descending: boolean, nullsFirst: boolean, description: string) => ({
    value: { descending, nullsFirst },
    description,
  });
  const values = {
    asc: order(false, false, 'Smallest first, and nulls last.'),
    desc: order(true, true, 'Nulls first, then the largest.'),
    asc_nulls_first: order(false, true, 'Nulls first, then the smallest.'),
    desc_nulls_last: order(true, false, 'Largest first, and nulls last.'),
  };
  return types.derived('SortOrder', '', (name) => new GraphQLEnumType({ name, values }));
}

/**
 * The type of an item of `orderBy`, such as `OrderOrderByInput`, or `undefined` if the model has no field to sort by.
 */
export function orderByType(types: ApiTypes, api: ApiModel): GraphQLInputObjectType | undefined {
  const sortable = [...api.fields.values()].filter(isSortable);
  if (sortable.length === 0) return undefined;
  const fields = () => {
    const type = sortOrderType(types);
    const count = () =>
      types.derived(
        'CountOrderByInput',
        '',
        (name) => new GraphQLInputObjectType({ name, fields: { _count: { type } } }),
      );
    const config: GraphQLInputFieldConfigMap = Object.fromEntries(sortable.map(({ name }) => [name, { type }]));
    for (const { name, list, target } of api.relations.values()) {
      const inner = list ? count() : orderByType(types, types.api(target));
      if (inner) config[name] = { type: inner };
    }
    return config;
  };
  const description = 'One field to sort by.';
  return types.derived(
    api.names.type,
    'OrderByInput',
    (name) => new GraphQLInputObjectType({ name, description, fields }),
  );
}

/** The enum of a model's fields that `distinct` takes, such as `OrderScalarField`. */
export function scalarFieldType(types: ApiTypes, api: ApiModel): GraphQLEnumType {
  const values = [...api.fields.values()]
    .filter(isSortable)
    .map(({ name }) => [enumValueName(name), { value: name }] as const);
  return types.derived(
    api.names.type,
    'ScalarField',
    (name) => new GraphQLEnumType({ name, values: Object.fromEntries(values) }),
  );
}

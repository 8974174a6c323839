import { defaultFieldResolver, GraphQLBoolean, GraphQLInt, GraphQLObjectType, GraphQLString } from 'graphql';
import type {
  GraphQLFieldConfig,
  GraphQLFieldConfigArgumentMap,
  GraphQLFieldConfigMap,
  GraphQLFieldResolver,
} from 'graphql';
import { RowhouseError } from '../../errors.js';
import type { ModelRules } from '../../project/config.js';
import type { Context } from '../../project/context.js';
import type { Field, Relation } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { apiStateOf } from '../execute/api-state.js';
import { DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE } from '../limits.js';
import { aggregateType } from './aggregate-type.js';
import type { ApiModel } from './api-model.js';
import { listOfNonNull, nonNull, type ApiTypes } from './api-types.js';
import { withSource, type RowsSource } from './field-source.js';
import { orderByType, scalarFieldType } from './order-by-type.js';
import { whereType } from './where-type.js';

type Fields = GraphQLFieldConfigMap<Row, Context>;

function outputType(types: ApiTypes, stem: string, suffix: string, fields: () => Fields) {
  return types.derived(stem, suffix, (name) => new GraphQLObjectType({ name, fields }));
}

function connectionType(types: ApiTypes, api: ApiModel): GraphQLObjectType {
  const node = objectType(types, api);
  const edge = outputType(types, api.names.type, 'Edge', () => ({
    cursor: { type: nonNull(GraphQLString) },
    node: { type: nonNull(node) },
  }));
  const pageInfo = outputType(types, 'PageInfo', '', () => ({
    hasNextPage: { type: nonNull(GraphQLBoolean) },
    hasPreviousPage: { type: nonNull(GraphQLBoolean) },
    startCursor: { type: GraphQLString },
    endCursor: { type: GraphQLString },
  }));
  const aggregate = aggregateType(types, api);
  return outputType(types, api.names.type, 'Connection', () => ({
    nodes: { type: nonNull(listOfNonNull(node)) },
    edges: { type: nonNull(listOfNonNull(edge)) },
    pageInfo: { type: nonNull(pageInfo) },
    totalCount: { type: nonNull(GraphQLInt), description: 'How many rows match, on all pages.' },
    ...(aggregate && {
      aggregate: { type: nonNull(aggregate), description: 'Over the rows that match, on all pages.' },
    }),
  }));
}

function listArguments(types: ApiTypes, api: ApiModel): GraphQLFieldConfigArgumentMap {
  const orderBy = orderByType(types, api);
  return {
    where: { type: whereType(types, api) },
    ...(orderBy && {
      orderBy: { type: listOfNonNull(orderBy) },
      distinct: { type: listOfNonNull(scalarFieldType(types, api)) },
    }),
    first: {
      type: GraphQLInt,
      description: `A page holds ${DEFAULT_PAGE_SIZE} rows unless asked, and ${MAX_PAGE_SIZE} at most.`,
    },
    after: { type: GraphQLString },
    last: { type: GraphQLInt },
    before: { type: GraphQLString },
    page: { type: GraphQLInt, description: 'Counts from 1.' },
    pageSize: { type: GraphQLInt },
  };
}

/**
 * Whether a to-one relation can be non-null in the schema. Even a required one cannot if some role's read rule is a
 * function, since that may hide the related row from a caller.
 */
function isAlwaysThere(types: ApiTypes, { required, target }: Relation): boolean {
  const roles = Object.values(types.project.config.access ?? {}) as Record<string, ModelRules | undefined>[];
  return required && roles.every((rules) => typeof rules[target.name]?.read !== 'function');
}

/** A root field or a relation that returns a row or a connection. They all resolve through the request's `Reader`. */
function rowsField(
  types: ApiTypes,
  source: RowsSource,
  description: string | undefined,
): GraphQLFieldConfig<Row, Context> {
  const { api, many, relation } = source;
  const row = objectType(types, api);
  const one = relation && isAlwaysThere(types, relation) ? nonNull(row) : row;
  return {
    type: many ? nonNull(connectionType(types, api)) : one,
    description,
    args: many ? listArguments(types, api) : relation ? {} : types.keyArguments(api),
    resolve: (parent, _args, context, info) => apiStateOf(context).reader.resolve(source, parent, info),
    ...withSource(source),
  };
}

/**
 * A resolver that reports a null in a non-null field with a clear error. A required field can still hold one: as JSON's
 * null, as an item of its list, or in a view.
 */
function refusingNull({ name, list }: Field): GraphQLFieldResolver<Row, Context> {
  return (row, args, context, info) => {
    const value = defaultFieldResolver(row, args, context, info);
    if (value !== null && !(list && Array.isArray(value) && value.includes(null))) return value;
    throw new RowhouseError(
      'UNREPRESENTABLE_VALUE',
      `${info.parentType.name}.${name} holds a null, which its type does not allow.`,
    );
  };
}

/**
 * A model's object type, such as `Order`. Its computed fields are added later, with the app's own definitions, because
 * they may use the app's types.
 */
export function objectType(types: ApiTypes, api: ApiModel): GraphQLObjectType {
  const fields = () => {
    const config: Fields = {};
    for (const field of api.fields.values()) {
      const neverNull = field.required || field.list;
      const type = neverNull ? nonNull(types.value(field)) : types.value(field);
      const resolve = neverNull ? refusingNull(field) : undefined;
      config[field.name] = { type, description: field.description, resolve, ...withSource({ kind: 'column', field }) };
    }
    for (const relation of api.relations.values()) {
      const source = { kind: 'rows', api: types.api(relation.target), many: relation.list, relation } as const;
      config[relation.name] = rowsField(types, source, relation.description);
    }
    return config;
  };
  return types.named(
    api.names.type,
    (name) => new GraphQLObjectType({ name, description: api.model.description, fields }),
  );
}

/** The generated fields of `Query`: for each model, one like `order(id:)` and one like `orders(where:, …)`. */
export function queryFields(types: ApiTypes): Fields {
  const fields: Fields = {};
  for (const api of types.models.values()) {
    if (!api.offers('read')) continue;
    const { one, many, type } = api.names;
    if (api.key)
      fields[one] = rowsField(types, { kind: 'rows', api, many: false }, `The ${type} with this key, or null.`);
    fields[many] = rowsField(types, { kind: 'rows', api, many: true }, api.model.description);
  }
  return fields;
}

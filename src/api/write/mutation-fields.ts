import { type GraphQLFieldConfigMap, GraphQLInt, GraphQLObjectType } from 'graphql';
import type { Context } from '../../project/context.js';
import type { ApiModel } from '../schema/api-model.js';
import { listOfNonNull, nonNull, type ApiTypes } from '../schema/api-types.js';
import { objectType } from '../schema/object-type.js';
import { whereType } from '../schema/where-type.js';
import { dataType } from './input/input-types.js';
import { canCreate, canUpdate } from './input/writable.js';
import { mutationResolvers, type BatchResult } from './mutation-resolvers.js';

type Fields = GraphQLFieldConfigMap<unknown, Context>;

const count = { type: nonNull(GraphQLInt) };

function bulkResultType(types: ApiTypes): GraphQLObjectType {
  const description = 'How many rows a bulk write matched.';
  return types.derived('BulkResult', '', (name) => new GraphQLObjectType({ name, description, fields: { count } }));
}

function batchResultType(types: ApiTypes, api: ApiModel): GraphQLObjectType {
  const description = 'The rows of a batch, in the order of its input.';
  const nodes = {
    type: nonNull(listOfNonNull(objectType(types, api))),
    resolve: (batch: BatchResult) => batch.nodes(),
  };
  return types.derived(
    api.names.type,
    'BatchResult',
    (name) => new GraphQLObjectType({ name, description, fields: { count, nodes } }),
  );
}

function modelMutations(types: ApiTypes, api: ApiModel): Fields {
  const { singular, plural, type: name } = api.names;
  const resolvers = mutationResolvers(types, api);
  const row = nonNull(objectType(types, api));
  const bulk = nonNull(bulkResultType(types));
  const where = { type: nonNull(whereType(types, api)), description: 'It must not be empty.' };
  const fields: Fields = {};

  const addStores = (verb: 'create' | 'upsert', describeOne: string, describeMany: string) => {
    const data = dataType(types, api, 'create');
    fields[verb + singular] = {
      description: describeOne,
      type: row,
      args: { data: { type: nonNull(data) } },
      resolve: resolvers[`${verb}One`],
    };
    fields[verb + plural] = {
      description: describeMany,
      type: nonNull(batchResultType(types, api)),
      args: { data: { type: nonNull(listOfNonNull(data)) } },
      resolve: resolvers[`${verb}Many`],
    };
  };

  if (canCreate(types, api)) addStores('create', `Creates one ${name}.`, `Creates many ${name} rows, all or none.`);
  if (canUpdate(types, api)) {
    const data = { type: nonNull(dataType(types, api, 'update')) };
    fields[`update${singular}`] = {
      description: `Changes one ${name}.`,
      type: row,
      args: { ...types.keyArguments(api), data },
      resolve: resolvers.updateOne,
    };
    fields[`update${plural}`] = {
      description: `Changes every ${name} that matches.`,
      type: bulk,
      args: { where, data },
      resolve: resolvers.updateMany,
    };
  }
  if (canCreate(types, api) && api.offers('update')) {
    const describeOne = `Updates the ${name} that has the key or first unique field in \`data\`, or else creates it.`;
    addStores('upsert', describeOne, `Upserts many ${name} rows, all or none.`);
  }
  if (api.offers('delete')) {
    fields[`delete${singular}`] = {
      description: `Deletes one ${name}, and returns it as it was.`,
      type: row,
      args: types.keyArguments(api),
      resolve: resolvers.deleteOne,
    };
    fields[`delete${plural}`] = {
      description: `Deletes every ${name} that matches.`,
      type: bulk,
      args: { where },
      resolve: resolvers.deleteMany,
    };
  }
  return fields;
}

/**
 * The generated fields of `Mutation`, such as `createOrder` and `deleteOrders`, with their types and arguments. What
 * they do is in mutation-resolvers.ts. They expect to run inside a unit of work.
 */
export function mutationFields(types: ApiTypes): Fields {
  return Object.fromEntries([...types.models.values()].flatMap((api) => Object.entries(modelMutations(types, api))));
}

import { GraphQLFloat, GraphQLObjectType, type GraphQLOutputType } from 'graphql';
import type { Field } from '../../project/model.js';
import type { ApiModel } from './api-model.js';
import { nonNull, type ApiTypes } from './api-types.js';

const NUMBERS = ['Int', 'BigInt', 'Float', 'Decimal'];

/** Native types for which PostgreSQL has no `min` or `max`. */
const UNORDERED = ['Uuid', 'Xml', 'Bit', 'VarBit'];

/**
 * The type of a connection's `aggregate`, such as `OrderAggregate`, or `undefined` if the model has no field to
 * aggregate. The types under it carry the model in `extensions.api`, so that the model's field rules apply to them too.
 */
export function aggregateType(types: ApiTypes, api: ApiModel): GraphQLObjectType | undefined {
  const scalars = [...api.fields.values()].filter(({ list }) => !list);
  const numbers = scalars.filter(({ type, nativeType }) => NUMBERS.includes(type) && nativeType?.name !== 'Oid');
  const ordered = scalars.filter(
    ({ type, nativeType }) =>
      [...NUMBERS, 'String', 'DateTime'].includes(type) && !UNORDERED.includes(nativeType?.name ?? ''),
  );
  if (ordered.length === 0) return undefined;

  const group = (suffix: string, members: Field[], typeOf: (field: Field) => GraphQLOutputType) => {
    const fields = Object.fromEntries(members.map((field) => [field.name, { type: typeOf(field) }]));
    return {
      type: nonNull(
        types.derived(api.names.type, suffix, (name) => new GraphQLObjectType({ name, fields, extensions: { api } })),
      ),
    };
  };
  const fields = () => ({
    ...(numbers.length > 0 && {
      // A sum of Ints soon outgrows GraphQL's 32-bit Int, so it is a Float.
      sum: group('Sum', numbers, (field) => (field.type === 'Int' ? GraphQLFloat : types.leaf(field))),
      avg: group('Avg', numbers, (field) => (field.type === 'Decimal' ? types.leaf(field) : GraphQLFloat)),
    }),
    min: group('MinMax', ordered, (field) => types.leaf(field)),
    max: group('MinMax', ordered, (field) => types.leaf(field)),
  });
  return types.derived(api.names.type, 'Aggregate', (name) => new GraphQLObjectType({ name, fields }));
}

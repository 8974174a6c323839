import {
  GraphQLBoolean,
  GraphQLError,
  GraphQLFloat,
  GraphQLInt,
  GraphQLScalarType,
  GraphQLString,
  Kind,
  valueFromASTUntyped,
} from 'graphql';
import { NOT_JSON } from '../../database/sql/dialect.js';
import { showTime } from '../../database/sql/exact-date.js';
import { fromApiValue, toApiValue } from '../../database/sql/values.js';
import type { FieldType } from '../../project/model.js';

/** A scalar that travels as a string, and reaches resolvers as the value that Prisma uses. */
function stringScalar(type: FieldType, description: string, fits: (text: string) => boolean = () => true) {
  const refuse = (value: unknown) => {
    const shown = (typeof value === 'object' ? 'this value' : JSON.stringify(value)).slice(0, 60);
    return new GraphQLError(`${type} cannot represent ${shown}. Expected: ${description}`);
  };
  const parseValue = (value: unknown) => {
    const text = toApiValue(type, value);
    if (typeof text !== 'string' || !fits(text)) throw refuse(value);
    return fromApiValue({ type, inKey: false }, text);
  };
  return new GraphQLScalarType({
    name: type,
    description,
    serialize(value) {
      const text = type === 'DateTime' ? showTime(value) : toApiValue(type, value);
      if (typeof text !== 'string') throw refuse(value);
      return text;
    },
    parseValue,
    // A number is taken as it was written, so that no digit is lost.
    parseLiteral: (node) =>
      parseValue(node.kind === Kind.INT || node.kind === Kind.FLOAT ? node.value : valueFromASTUntyped(node)),
  });
}

/** A number as large as 1e999 arrives as infinity, which JSON would write as null. */
function finiteJson(value: unknown): unknown {
  if (value === Infinity || value === -Infinity) throw new GraphQLError('Json cannot represent so large a number.');
  if (typeof value === 'object' && value) Object.values(value).forEach(finiteJson);
  return value;
}

/** The GraphQL scalar for each Prisma type. Each schema gets new ones, since an app may change them. */
export function createScalars(): Record<Exclude<FieldType, 'Enum'>, GraphQLScalarType> {
  return {
    String: GraphQLString,
    Int: GraphQLInt,
    Float: GraphQLFloat,
    Boolean: GraphQLBoolean,
    BigInt: stringScalar(
      'BigInt',
      'A 64-bit whole number as a string, such as "9007199254740993".',
      (text) => BigInt.asIntN(64, BigInt(text)) === BigInt(text),
    ),
    Decimal: stringScalar('Decimal', 'An exact number as a string, such as "19.99".'),
    DateTime: stringScalar('DateTime', 'An ISO 8601 time with its zone, such as "2030-01-31T09:30:00.000Z".'),
    Bytes: stringScalar('Bytes', 'Bytes in base64, such as "aGk=".'),
    Json: new GraphQLScalarType({
      name: 'Json',
      description: 'Any JSON value.',
      serialize(value) {
        if (value === NOT_JSON) throw new GraphQLError('Json cannot represent text that is not JSON.');
        return value;
      },
      parseValue: finiteJson,
      // GraphQL makes objects with no prototype, and leaves `undefined` for a variable that was not sent. The round
      // trip through JSON text turns both into plain JSON.
      parseLiteral: (node, variables): unknown =>
        JSON.parse(JSON.stringify(finiteJson(valueFromASTUntyped(node, variables)))),
    }),
  };
}

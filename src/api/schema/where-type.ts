import { GraphQLBoolean, GraphQLEnumType, GraphQLInputObjectType, GraphQLString } from 'graphql';
import type { GraphQLInputFieldConfig, GraphQLInputFieldConfigMap, GraphQLInputType } from 'graphql';
import type { Field } from '../../project/model.js';
import { RANGE_WORDS, TEXT_WORDS, type JsonWord, type ListWord, type ScalarWord } from '../filter/filter-words.js';
import type { ApiModel } from './api-model.js';
import { listOfNonNull, type ApiTypes } from './api-types.js';

/** Input fields that are sure to include every one of the words, so that a word with no type does not compile. */
type WordFields<Word extends string> = Record<Word, GraphQLInputFieldConfig>;

/** One input field of the same type for each word. */
function each<Word extends string>(words: readonly Word[], type: GraphQLInputType): WordFields<Word> {
  return Object.fromEntries(words.map((word) => [word, { type }])) as WordFields<Word>;
}

/** As `each` if `offered`, and otherwise `false` for each word. */
function eachIf<Word extends string>(offered: boolean, words: readonly Word[], type: GraphQLInputType) {
  const entries = words.map((word) => [word, offered && { type }]);
  return Object.fromEntries(entries) as Record<Word, GraphQLInputFieldConfig | false>;
}

function modeField(types: ApiTypes) {
  const type = types.derived(
    'QueryMode',
    '',
    (name) => new GraphQLEnumType({ name, values: { default: {}, insensitive: {} } }),
  );
  return { type, description: '`insensitive` ignores letter case.' };
}

function inputType(types: ApiTypes, stem: string, suffix: string, fields: () => GraphQLInputFieldConfigMap) {
  return types.derived(stem, suffix, (name) => new GraphQLInputObjectType({ name, fields }));
}

function jsonFilter(types: ApiTypes) {
  return inputType(types, 'Json', 'Filter', (): WordFields<JsonWord | 'path' | 'not' | 'mode'> => ({
    path: { type: listOfNonNull(GraphQLString), description: 'The keys and indexes that lead to the value to test.' },
    ...each(
      ['equals', 'not', ...RANGE_WORDS, 'array_contains', 'array_starts_with', 'array_ends_with'],
      types.scalars.Json,
    ),
    ...each(['string_contains', 'string_starts_with', 'string_ends_with'], GraphQLString),
    mode: modeField(types),
  }));
}

/** The input type for the conditions on one field, such as `StringFilter`. Fields of the same type share it. */
function fieldFilter(types: ApiTypes, field: Field): GraphQLInputObjectType {
  const leaf = types.leaf(field);
  if (field.list) {
    return inputType(types, leaf.name, 'ListFilter', (): WordFields<ListWord> => ({
      ...each(['equals', 'hasEvery', 'hasSome'], listOfNonNull(leaf)),
      has: { type: leaf },
      isEmpty: { type: GraphQLBoolean },
    }));
  }
  if (field.type === 'Json') return jsonFilter(types);
  const uuid = field.nativeType?.name === 'Uuid';
  return inputType(types, uuid ? 'Uuid' : leaf.name, 'Filter', () => {
    const isOrdered = !['Boolean', 'Enum', 'Bytes'].includes(field.type);
    const isText = field.type === 'String' && !uuid;
    // Every word must have an entry, which is `false` where this type of field does not take it.
    const words: Record<ScalarWord | 'mode' | 'not', GraphQLInputFieldConfig | false> = {
      equals: { type: leaf, description: '`null` matches rows that have no value.' },
      ...each(['in', 'notIn'], listOfNonNull(leaf)),
      ...eachIf(isOrdered, RANGE_WORDS, leaf),
      ...eachIf(isText, TEXT_WORDS, leaf),
      mode: isText && modeField(types),
      not: { type: fieldFilter(types, field) },
    };
    return Object.fromEntries(Object.entries(words).flatMap(([word, config]) => (config ? [[word, config]] : [])));
  });
}

/**
 * The type of a model's `where` argument, such as `OrderWhereInput`. filter/parse-where.ts gives it its meaning. Its
 * named filters are added later, with the app's own definitions, because they may use the app's types.
 */
export function whereType(types: ApiTypes, api: ApiModel): GraphQLInputObjectType {
  const fields = (): GraphQLInputFieldConfigMap => {
    const self = whereType(types, api);
    const config: GraphQLInputFieldConfigMap = {};
    for (const field of api.fields.values()) config[field.name] = { type: fieldFilter(types, field) };
    for (const relation of api.relations.values()) {
      const target = types.api(relation.target);
      const where = whereType(types, target);
      const many = () =>
        inputType(types, target.names.type, 'ListFilter', () => each(['some', 'every', 'none'], where));
      config[relation.name] = { type: relation.list ? many() : where };
    }
    const words = {
      is: { type: self, description: 'Under a to-one relation: the row matches, or with `null`, is absent.' },
      isNot: { type: self, description: 'The opposite of `is`.' },
    };
    for (const [word, field] of Object.entries(words)) if (!(word in config)) config[word] = field;
    return { ...config, ...each(['AND', 'OR', 'NOT'], listOfNonNull(self)) };
  };
  return types.derived(
    api.names.type,
    'WhereInput',
    (name) => new GraphQLInputObjectType({ name, fields, extensions: { where: true } }),
  );
}

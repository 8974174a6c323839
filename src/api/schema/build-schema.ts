import { addResolversToSchema } from '@graphql-tools/schema';
import {
  extendSchema,
  GraphQLBoolean,
  GraphQLObjectType,
  GraphQLSchema,
  isIntrospectionType,
  isObjectType,
  Kind,
  validateSchema,
} from 'graphql';
import type { DefinitionNode, GraphQLFieldConfigMap } from 'graphql';
import type { ApiModule } from '../../access/api-module.js';
import { messageOf, ProjectError } from '../../errors.js';
import type { Resolvers } from '../../project/config.js';
import type { Context } from '../../project/context.js';
import type { Field } from '../../project/model.js';
import type { Project } from '../../project/project.js';
import type { Row } from '../../project/untyped-client.js';
import { apiStateOf } from '../execute/api-state.js';
import type { ChangeHub } from '../subscriptions/change-hub.js';
import { subscriptionFields } from '../subscriptions/subscription-fields.js';
import { mutationFields } from '../write/mutation-fields.js';
import { describeModels, type ApiModels } from './api-model.js';
import { ApiTypes } from './api-types.js';
import { definitionsOf, modelExtensions, namesDefinedBy } from './app-definitions.js';
import { Names } from './names.js';
import { objectType, queryFields } from './object-type.js';
import { whereType } from './where-type.js';

/** The schema that follows from the models alone, before the app's additions. */
function generate(types: ApiTypes, changes: ChangeHub | undefined): GraphQLSchema {
  const root = (name: string, fields: object) =>
    new GraphQLObjectType({ name, fields: fields as GraphQLFieldConfigMap<unknown, Context> });
  const apis = [...types.models.values()];
  const enums = [...types.project.enums.values()].filter(({ hidden }) => !hidden).map((type) => types.enum(type));
  const scalars = Object.values(types.scalars).filter(({ name }) => name !== 'Float');
  return new GraphQLSchema({
    query: root('Query', queryFields(types)),
    mutation: root('Mutation', mutationFields(types)),
    subscription: root('Subscription', subscriptionFields(types, changes)),
    types: [...apis.flatMap((api) => [objectType(types, api), whereType(types, api)]), ...enums, ...scalars],
  });
}

/**
 * GraphQL allows no type without fields, but requires a `Query`. So an empty root is dropped, or given a placeholder.
 */
function withoutEmptyRoots(schema: GraphQLSchema): GraphQLSchema {
  const { query, mutation, subscription, types, ...config } = schema.toConfig();
  const empty = new Set<unknown>(
    [query, mutation, subscription].filter((root) => Object.keys(root?.getFields() ?? {}).length === 0),
  );
  const placeholder = () => new GraphQLObjectType({ name: 'Query', fields: { _empty: { type: GraphQLBoolean } } });
  return new GraphQLSchema({
    ...config,
    assumeValid: false,
    query: empty.has(query) ? placeholder() : query,
    mutation: empty.has(mutation) ? undefined : mutation,
    subscription: empty.has(subscription) ? undefined : subscription,
    types: types.filter((type) => !empty.has(type)),
  });
}

/**
 * Adds the resolvers of the modules and the app. Each field that they add or take over is marked `extensions.custom`
 * and loses its `FieldSource`. The read planner then leaves it to its resolver, and if it is a root field, a role needs
 * a `$call` rule to use it.
 */
function addResolvers(schema: GraphQLSchema, generated: GraphQLSchema, all: Resolvers[]): void {
  const fieldsOf = (of: GraphQLSchema) =>
    Object.values(of.getTypeMap())
      .filter((type) => isObjectType(type) && !isIntrospectionType(type))
      .flatMap((type) =>
        Object.values((type as GraphQLObjectType).getFields()).map(
          (field) => [`${type.name}.${field.name}`, field] as const,
        ),
      );
  const originals = new Map(fieldsOf(generated).map(([id, field]) => [id, { ...field }]));
  for (const resolvers of all) {
    const builtIn = Object.keys(resolvers).find(
      (name) => generated.getType(name) && !isObjectType(generated.getType(name)),
    );
    if (builtIn) throw new Error(`${builtIn} is built in, and takes no resolver.`);
    addResolversToSchema({ schema, resolvers, updateResolversInPlace: true });
  }
  for (const [id, field] of fieldsOf(schema)) {
    const before = originals.get(id);
    if (!before || before.resolve !== field.resolve || before.subscribe !== field.subscribe)
      field.extensions = { custom: true };
  }
}

/** Gives each computed field its resolver, and a source that tells the read planner which columns it needs. */
function addComputedFields(schema: GraphQLSchema, models: ApiModels): void {
  for (const { model, names, config } of models.values()) {
    const fields = (schema.getType(names.type) as GraphQLObjectType<Row, Context>).getFields();
    for (const [name, { needs: needed, resolve }] of Object.entries(config.computed ?? {})) {
      const needs = needed.map((need) => model.fields.get(need) as Field);
      Object.assign(fields[name] as object, {
        extensions: { source: { kind: 'computed', needs } },
        resolve(parent: Row, _args: unknown, context: Context) {
          const row = apiStateOf(context).reader.withFields(model, parent, needs);
          return row instanceof Promise ? row.then((whole) => resolve(whole, context)) : resolve(row, context);
        },
      });
    }
  }
}

/** Runs a step that the app's configuration can make fail, and reports a failure as an error at `key` of that file. */
function blaming<Result>(project: Project, key: string, step: () => Result): Result {
  try {
    return step();
  } catch (cause) {
    throw cause instanceof ProjectError
      ? cause
      : new ProjectError(`${key}: ${messageOf(cause)}`, { ...project.placeOf([key]), cause });
  }
}

/**
 * Builds the tenant API's GraphQL schema when the app starts. It generates types and root fields from the models, then
 * adds the types and resolvers of the built-in modules and of the app. The checks of who may use each field are added
 * afterwards, by `guardFields`.
 */
export function buildSchema(project: Project, modules: readonly ApiModule[], changes: ChangeHub | undefined) {
  const { typeDefs = [], resolvers = [] } = project.config;
  const ofModules = modules.flatMap((module) => definitionsOf(project, ['users'], module.typeDefs));
  const ofApp = [typeDefs].flat().flatMap((document) => definitionsOf(project, ['typeDefs'], document));
  const names = new Names(project, namesDefinedBy(ofModules), namesDefinedBy(ofApp).types);
  const models = describeModels(project, names);
  const types = new ApiTypes(project, names, models);
  const generated = blaming(project, 'models', () => generate(types, changes));

  const schema = blaming(project, 'typeDefs', () => {
    const definitions: DefinitionNode[] = [...ofModules, ...ofApp, ...modelExtensions(types)];
    const extended = withoutEmptyRoots(extendSchema(generated, { kind: Kind.DOCUMENT, definitions }));
    const [error] = validateSchema(extended);
    if (error) throw error;
    return extended;
  });
  blaming(project, 'resolvers', () =>
    addResolvers(schema, generated, [...modules.map((module) => module.resolvers), resolvers].flat()),
  );
  addComputedFields(schema, models);
  return { schema, models, notices: names.notices };
}

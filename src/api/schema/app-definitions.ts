// Reads the type definitions that an app or a built-in module adds to the generated schema, in GraphQL's schema
// language (SDL). build-schema.ts extends the generated schema with them.
import { GraphQLError, isTypeDefinitionNode, Kind, parse, Source } from 'graphql';
import type { DefinitionNode, DocumentNode, ObjectTypeDefinitionNode, ObjectTypeExtensionNode } from 'graphql';
import { ProjectError } from '../../errors.js';
import type { Project } from '../../project/project.js';
import type { ApiTypes } from './api-types.js';
import { whereType } from './where-type.js';

export const ROOT_TYPES = ['Query', 'Mutation', 'Subscription'];

const BUILT_IN_SCALARS = ['BigInt', 'Decimal', 'DateTime', 'Json', 'Bytes'];

function isRoot(node: DefinitionNode): node is ObjectTypeDefinitionNode | ObjectTypeExtensionNode {
  return (
    (node.kind === Kind.OBJECT_TYPE_DEFINITION || node.kind === Kind.OBJECT_TYPE_EXTENSION) &&
    ROOT_TYPES.includes(node.name.value)
  );
}

/**
 * Parses type definitions. `type Query` is taken as `extend type Query`, and a declaration of a built-in scalar is
 * dropped, since the generated schema has both already. `path` is their place in the configuration, for errors.
 */
export function definitionsOf(project: Project, path: string[], typeDefs: string | DocumentNode): DefinitionNode[] {
  try {
    const { definitions } = typeof typeDefs === 'string' ? parse(new Source(typeDefs, path.join('.'))) : typeDefs;
    return definitions
      .filter((node) => node.kind !== Kind.SCALAR_TYPE_DEFINITION || !BUILT_IN_SCALARS.includes(node.name.value))
      .map((node) => (isRoot(node) ? { ...node, kind: Kind.OBJECT_TYPE_EXTENSION } : node));
  } catch (error) {
    if (!(error instanceof GraphQLError)) throw error;
    throw new ProjectError(error.toString(), { ...project.placeOf(path), cause: error });
  }
}

/** The names that definitions use up, which generated names must then avoid. */
export function namesDefinedBy(definitions: readonly DefinitionNode[]): { types: string[]; rootFields: string[] } {
  return {
    types: definitions.filter(isTypeDefinitionNode).map(({ name }) => name.value),
    rootFields: definitions.filter(isRoot).flatMap(({ fields = [] }) => fields.map(({ name }) => name.value)),
  };
}

/** Definitions that add each model's computed fields to its object type, and its named filters to its `where` type. */
export function modelExtensions(types: ApiTypes): DefinitionNode[] {
  return [...types.models.values()].flatMap((api) => {
    const extend = (key: 'computed' | 'filters', head: string) =>
      Object.entries(api.config[key] ?? {}).flatMap(
        ([name, { type, description }]: [string, { type: string; description?: string }]) => {
          const sdl = `extend ${head} { ${description ? JSON.stringify(description) : ''} ${name}: ${type} }`;
          return definitionsOf(types.project, ['models', api.model.name, key, name], sdl);
        },
      );
    return [
      ...extend('computed', `type ${api.names.type}`),
      ...extend('filters', `input ${whereType(types, api).name}`),
    ];
  });
}

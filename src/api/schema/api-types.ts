import { GraphQLEnumType, GraphQLList, GraphQLNonNull } from 'graphql';
import type { GraphQLFieldConfigArgumentMap, GraphQLNamedType, GraphQLNullableType, GraphQLScalarType } from 'graphql';
import type { Enum, Field, Model } from '../../project/model.js';
import type { Project } from '../../project/project.js';
import type { Row } from '../../project/untyped-client.js';
import type { ApiModel, ApiModels } from './api-model.js';
import type { Names } from './names.js';
import { createScalars } from './scalars.js';

export const nonNull = <Type extends GraphQLNullableType>(type: Type) => new GraphQLNonNull(type);

/** `[Type!]` */
export const listOfNonNull = <Type extends GraphQLNullableType>(type: Type) => new GraphQLList(nonNull(type));

/** A key field named `data` would collide with that argument of `update`. */
const argumentName = (field: Field) => (field.name === 'data' ? 'data_' : field.name);

/** Picks a row's key, such as `{ orderId: 1, productId: 2 }`, out of a root field's arguments. */
export function keyFromArguments({ key }: ApiModel, args: Row): Row {
  return Object.fromEntries((key?.fields ?? []).map((field) => [field.name, args[argumentName(field)]]));
}

/**
 * The registry of GraphQL types that is passed around while one schema is built. GraphQL allows only one type of each
 * name, and types refer to each other in cycles, so each is made the first time that it is asked for and then reused.
 */
export class ApiTypes {
  readonly project: Project;
  readonly models: ApiModels;
  readonly scalars = createScalars();
  readonly #names: Names;
  readonly #made = new Map<string, GraphQLNamedType>();

  constructor(project: Project, names: Names, models: ApiModels) {
    this.project = project;
    this.models = models;
    this.#names = names;
  }

  /** What the API shows of a model that is not hidden, such as the target of a visible relation. */
  api(model: Model): ApiModel {
    return this.models.get(model) as ApiModel;
  }

  /** The type called `name`, which `make` creates if it does not exist yet. */
  named<Type extends GraphQLNamedType>(name: string, make: (name: string) => Type): Type {
    if (!this.#made.has(name)) this.#made.set(name, make(name));
    return this.#made.get(name) as Type;
  }

  /**
   * As `named`, for a type whose name Rowhouse makes up, as in `derived('Order', 'Edge', …)` or
   * `derived('PageInfo', '', …)`. The name is changed if the app already uses it.
   */
  derived<Type extends GraphQLNamedType>(stem: string, suffix: string, make: (name: string) => Type): Type {
    return this.named(this.#names.derived(stem, suffix), make);
  }

  enum(type: Enum): GraphQLEnumType {
    return this.named(this.#names.enum(type), (name) => {
      const values = type.values.map(
        ({ name: value, description }) => [enumValueName(value), { value, description }] as const,
      );
      return new GraphQLEnumType({ name, description: type.description, values: Object.fromEntries(values) });
    });
  }

  /** The scalar or enum type of a field. For a list field, it is the type of one item. */
  leaf(field: Field): GraphQLScalarType | GraphQLEnumType {
    return field.type === 'Enum' ? this.enum(field.enum as Enum) : this.scalars[field.type];
  }

  /**
   * The type of a field's whole value, which is a list for a list field. It is nullable even if the field is required.
   */
  value(field: Field) {
    return field.list ? listOfNonNull(this.leaf(field)) : this.leaf(field);
  }

  /** The arguments by which a root field names one row, as in `order(id:)`. `keyFromArguments` reads them. */
  keyArguments({ key }: ApiModel): GraphQLFieldConfigArgumentMap {
    return Object.fromEntries(
      (key?.fields ?? []).map((field) => [argumentName(field), { type: nonNull(this.value(field)) }]),
    );
  }
}

/** GraphQL does not allow `true`, `false` or `null` as an enum value, so those get a trailing underscore. */
export function enumValueName(name: string): string {
  return ['true', 'false', 'null'].includes(name) ? `${name}_` : name;
}

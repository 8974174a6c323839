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

/** The key that a root field's arguments name, as `{ orderId: 1, productId: 2 }`. */
export function keyFromArguments({ key }: ApiModel, args: Row): Row {
  return Object.fromEntries((key?.fields ?? []).map((field) => [field.name, args[argumentName(field)]]));
}

/** The types of one schema. Each is made once, when first asked for. */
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

  /** The type called `name`. */
  named<Type extends GraphQLNamedType>(name: string, make: (name: string) => Type): Type {
    if (!this.#made.has(name)) this.#made.set(name, make(name));
    return this.#made.get(name) as Type;
  }

  /** A type that Rowhouse makes up: `derived('Order', 'Edge', …)`, or `derived('PageInfo', '', …)`. */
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

  /** The type of one value of a field. */
  leaf(field: Field): GraphQLScalarType | GraphQLEnumType {
    return field.type === 'Enum' ? this.enum(field.enum as Enum) : this.scalars[field.type];
  }

  /** A field's type with its list, but nullable. */
  value(field: Field) {
    return field.list ? listOfNonNull(this.leaf(field)) : this.leaf(field);
  }

  /** The plain key arguments of a root field. Read them with `keyFromArguments`. */
  keyArguments({ key }: ApiModel): GraphQLFieldConfigArgumentMap {
    return Object.fromEntries(
      (key?.fields ?? []).map((field) => [argumentName(field), { type: nonNull(this.value(field)) }]),
    );
  }
}

/** GraphQL keeps these three words for itself. */
export function enumValueName(name: string): string {
  return ['true', 'false', 'null'].includes(name) ? `${name}_` : name;
}

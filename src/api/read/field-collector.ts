import { getNamedType, isObjectType, Kind } from 'graphql';
import type {
  FieldNode,
  FragmentDefinitionNode,
  GraphQLField,
  GraphQLObjectType,
  GraphQLSchema,
  SelectionSetNode,
  ValueNode,
} from 'graphql';
import { collectFields, collectSubfields } from 'graphql/execution/collectFields.js';
import type { Role } from '../../access/role.js';

export type Variables = Readonly<Record<string, unknown>>;
export type Fragments = Record<string, FragmentDefinitionNode>;

/** A field as an operation selects it. It becomes one key of an object in the response. */
export interface SelectedField {
  /** Its alias, or else its name. */
  readonly key: string;
  readonly name: string;
  readonly parent: GraphQLObjectType;
  /** Absent for `__typename` and the other fields that GraphQL itself answers. */
  readonly field: GraphQLField<unknown, unknown> | undefined;
  /** Each place in the document that selects it. GraphQL merges the fields that share a key. */
  readonly nodes: readonly FieldNode[];
  /** Whether its arguments use a variable, and so can differ between requests. */
  readonly usesVariables: boolean;
}

export function usesVariable(value: ValueNode): boolean {
  if (value.kind === Kind.LIST) return value.values.some(usesVariable);
  if (value.kind === Kind.OBJECT) return value.fields.some((field) => usesVariable(field.value));
  return value.kind === Kind.VARIABLE;
}

/** Whether two lists hold the very same nodes of a document, and so stand for the same selected field. */
export const sameNodes = (a: readonly FieldNode[], b: readonly FieldNode[]) =>
  a.length === b.length && a.every((node, i) => node === b[i]);

export function selectedField(parent: GraphQLObjectType, key: string, nodes: readonly FieldNode[]): SelectedField {
  const { name, arguments: args = [] } = nodes[0] as FieldNode;
  const usesVariables = args.some(({ value }) => usesVariable(value));
  return { key, name: name.value, parent, field: parent.getFields()[name.value], nodes, usesVariables };
}

/**
 * Says which fields an operation selects, with its fragments, `@skip` and `@include` applied. `PreparedRead` uses it to
 * look down the whole selection before anything runs. It calls the functions that graphql-js itself executes with,
 * which are internal to that package, so that the two cannot disagree.
 */
export class FieldCollector {
  /** The role for which the selection is being planned. Fields are collected whether or not it may read them. */
  readonly role: Role;
  readonly #schema: GraphQLSchema;
  readonly #fragments: Fragments;
  readonly #conditions: Variables;
  readonly #children = new Map<SelectedField, SelectedField[]>();

  /** `conditions` holds the values of the variables that `@skip` and `@include` use. */
  constructor(schema: GraphQLSchema, fragments: Fragments, conditions: Variables, role: Role) {
    this.role = role;
    this.#schema = schema;
    this.#fragments = fragments;
    this.#conditions = conditions;
  }

  rootFields(type: GraphQLObjectType, selectionSet: SelectionSetNode): SelectedField[] {
    const fields = collectFields(this.#schema, this.#fragments, this.#conditions, type, selectionSet);
    return [...fields].map(([key, nodes]) => selectedField(type, key, nodes));
  }

  /** The fields selected under a field. Each call returns the same objects, so callers may compare them by identity. */
  subfields(selected: SelectedField): SelectedField[] {
    const type = getNamedType(selected.field?.type);
    if (!isObjectType(type)) return [];
    let children = this.#children.get(selected);
    if (!children) {
      const fields = collectSubfields(this.#schema, this.#fragments, this.#conditions, type, selected.nodes);
      children = [...fields].map(([key, nodes]) => selectedField(type, key, nodes));
      this.#children.set(selected, children);
    }
    return children;
  }
}

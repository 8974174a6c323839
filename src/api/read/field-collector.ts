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
import type { Role } from '../../access/rules/role.js';

export type Variables = Readonly<Record<string, unknown>>;
export type Fragments = Record<string, FragmentDefinitionNode>;

/** One key of a response object. */
export interface SelectedField {
  readonly key: string;
  readonly name: string;
  readonly parent: GraphQLObjectType;
  /** Absent for `__typename` and the other fields that GraphQL itself answers. */
  readonly field: GraphQLField<unknown, unknown> | undefined;
  readonly nodes: readonly FieldNode[];
  /** Whether its arguments use a variable. */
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

/** Says which fields an operation selects, with its fragments, `@skip` and `@include` applied. */
export class FieldCollector {
  readonly role: Role;
  readonly #schema: GraphQLSchema;
  readonly #fragments: Fragments;
  readonly #conditions: Variables;
  readonly #children = new Map<SelectedField, SelectedField[]>();

  /** `conditions` are the variables that `@skip` and `@include` use. */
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

  /** Gives the same objects each time. */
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

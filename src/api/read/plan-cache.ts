import { Kind } from 'graphql';
import type { FieldNode, GraphQLResolveInfo, GraphQLSchema, OperationDefinitionNode, SelectionSetNode } from 'graphql';
import type { Role } from '../../access/rules/role.js';
import type { RowsSource } from '../schema/field-source.js';
import { prepareDirectQuery, type DirectQuery } from './direct-query.js';
import { PreparedRead } from './prepared-read.js';
import { selectedField, FieldCollector, type Fragments, type Variables } from './field-collector.js';

/** How many combinations of role, `@skip` and `@include` one operation keeps plans for. */
const VARIANTS_PER_OPERATION = 16;

export const sameNodes = (a: readonly FieldNode[], b: readonly FieldNode[]) =>
  a.length === b.length && a.every((node, i) => node === b[i]);

/** An operation as one role runs it. */
export class Variant {
  readonly #selector: FieldCollector;
  readonly #reads = new Map<FieldNode | undefined, PreparedRead[]>();
  #direct: DirectQuery | null | undefined;

  constructor(selector: FieldCollector) {
    this.#selector = selector;
  }

  /** The read for the field that is being resolved. */
  read(source: RowsSource, { fieldNodes, parentType, path }: GraphQLResolveInfo): PreparedRead {
    const reads = this.#reads.get(fieldNodes[0]) ?? [];
    const known = reads.find(
      ({ rowsFields: [site] }) => site?.source === source && sameNodes(site.selected.nodes, fieldNodes),
    );
    if (known) return known;
    const made = new PreparedRead(source, selectedField(parentType, String(path.key), fieldNodes), this.#selector);
    this.#reads.set(fieldNodes[0], [...reads, made]);
    return made;
  }

  /** The query's direct form, if it selects nothing but generated fields that the role may read. */
  direct(schema: GraphQLSchema, operation: OperationDefinitionNode): DirectQuery | null {
    if (this.#direct === undefined) this.#direct = prepareDirectQuery(schema, operation, this.#selector);
    return this.#direct;
  }
}

function addSwitches({ selections }: SelectionSetNode, names: Set<string>): Set<string> {
  for (const selection of selections) {
    for (const { name, arguments: [condition] = [] } of selection.directives ?? []) {
      const switching = name.value === 'skip' || name.value === 'include';
      if (switching && condition?.value.kind === Kind.VARIABLE) names.add(condition.value.name.value);
    }
    if ('selectionSet' in selection && selection.selectionSet) addSwitches(selection.selectionSet, names);
  }
  return names;
}

/** The work done once for each operation. An entry lives as long as its parsed document, and holds no request's data. */
export class PlanCache {
  readonly #schema: GraphQLSchema;
  readonly #operations = new WeakMap<OperationDefinitionNode, { switches: string[]; variants: Map<string, Variant> }>();

  constructor(schema: GraphQLSchema) {
    this.#schema = schema;
  }

  variant(operation: OperationDefinitionNode, fragments: Fragments, variables: Variables, role: Role): Variant {
    let entry = this.#operations.get(operation);
    if (!entry) {
      const names = new Set<string>();
      for (const { selectionSet } of [operation, ...Object.values(fragments)]) addSwitches(selectionSet, names);
      this.#operations.set(operation, (entry = { switches: [...names], variants: new Map() }));
    }
    const { switches, variants } = entry;
    const id = switches.reduce((text, name) => `${text} ${String(variables[name])}`, role.name);
    let variant = variants.get(id);
    if (!variant) {
      const values = Object.fromEntries(switches.map((name) => [name, variables[name]]));
      if (variants.size >= VARIANTS_PER_OPERATION) variants.clear();
      variants.set(id, (variant = new Variant(new FieldCollector(this.#schema, fragments, values, role))));
    }
    return variant;
  }
}

import { Kind } from 'graphql';
import type { FieldNode, GraphQLResolveInfo, GraphQLSchema, OperationDefinitionNode, SelectionSetNode } from 'graphql';
import type { Role } from '../../access/role.js';
import type { RowsSource } from '../schema/field-source.js';
import { prepareDirectQuery, type DirectQuery } from './direct-query.js';
import { FieldCollector, sameNodes, selectedField, type Fragments, type Variables } from './field-collector.js';
import { PreparedRead } from './prepared-read.js';

/** How many combinations of role, `@skip` and `@include` one operation keeps plans for. Past that, it starts afresh. */
const VARIANTS_PER_OPERATION = 16;

/**
 * What has been prepared for an operation under one role and one setting of its `@skip` and `@include` variables.
 * Together those decide which fields are selected and which of them may be read.
 */
interface Variant {
  readonly collector: FieldCollector;
  /** The reads that resolvers have asked for, by the first node of the field in the document. */
  readonly reads: Map<FieldNode | undefined, PreparedRead[]>;
  /** `undefined` until it is first asked for, and `null` if the operation needs resolvers. */
  direct: DirectQuery | null | undefined;
}

interface CachedOperation {
  /** The names of the variables that `@skip` and `@include` use. */
  readonly conditions: readonly string[];
  readonly variants: Map<string, Variant>;
}

function addConditionVariables({ selections }: SelectionSetNode, names: Set<string>): void {
  for (const selection of selections) {
    for (const { name, arguments: [condition] = [] } of selection.directives ?? []) {
      const conditional = name.value === 'skip' || name.value === 'include';
      if (conditional && condition?.value.kind === Kind.VARIABLE) names.add(condition.value.name.value);
    }
    if ('selectionSet' in selection && selection.selectionSet) addConditionVariables(selection.selectionSet, names);
  }
}

/**
 * Keeps the prepared reads of each operation, so that a repeated request skips planning and writing SQL. All tenants
 * share it, so it must never hold a request's data. An entry lives as long as the server keeps the parsed document.
 */
export class PlanCache {
  readonly #schema: GraphQLSchema;
  readonly #operations = new WeakMap<OperationDefinitionNode, CachedOperation>();

  constructor(schema: GraphQLSchema) {
    this.#schema = schema;
  }

  /**
   * The query prepared to run without resolvers, or `null` if it selects more than generated fields that `role` may
   * read.
   */
  directQuery(
    operation: OperationDefinitionNode,
    fragments: Fragments,
    variables: Variables,
    role: Role,
  ): DirectQuery | null {
    const variant = this.#variant(operation, fragments, variables, role);
    if (variant.direct === undefined) variant.direct = prepareDirectQuery(this.#schema, operation, variant.collector);
    return variant.direct;
  }

  /** The prepared read for the field that GraphQL is resolving, which `info` describes. */
  fieldRead(source: RowsSource, info: GraphQLResolveInfo, role: Role): PreparedRead {
    const { fieldNodes, parentType, path } = info;
    const { collector, reads } = this.#variant(info.operation, info.fragments, info.variableValues, role);
    const candidates = reads.get(fieldNodes[0]) ?? [];
    const known = candidates.find(
      ({ rowsFields: [root] }) => root?.source === source && sameNodes(root.selected.nodes, fieldNodes),
    );
    if (known) return known;
    const prepared = new PreparedRead(source, selectedField(parentType, String(path.key), fieldNodes), collector);
    reads.set(fieldNodes[0], [...candidates, prepared]);
    return prepared;
  }

  #variant(operation: OperationDefinitionNode, fragments: Fragments, variables: Variables, role: Role): Variant {
    let cached = this.#operations.get(operation);
    if (!cached) {
      const names = new Set<string>();
      for (const { selectionSet } of [operation, ...Object.values(fragments)])
        addConditionVariables(selectionSet, names);
      cached = { conditions: [...names], variants: new Map() };
      this.#operations.set(operation, cached);
    }
    const { conditions, variants } = cached;
    const id = conditions.reduce((text, name) => `${text} ${String(variables[name])}`, role.name);
    let variant = variants.get(id);
    if (!variant) {
      const values = Object.fromEntries(conditions.map((name) => [name, variables[name]]));
      const collector = new FieldCollector(this.#schema, fragments, values, role);
      variant = { collector, reads: new Map(), direct: undefined };
      if (variants.size >= VARIANTS_PER_OPERATION) variants.clear();
      variants.set(id, variant);
    }
    return variant;
  }
}

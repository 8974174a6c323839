import {
  getNamedType,
  getNullableType,
  isInterfaceType,
  isListType,
  isObjectType,
  Kind,
  valueFromASTUntyped,
} from 'graphql';
import type {
  FieldNode,
  GraphQLNamedType,
  GraphQLSchema,
  OperationDefinitionNode,
  SelectionSetNode,
  ValueNode,
} from 'graphql';
import type { Limits } from '../../project/config.js';
import { checkText } from '../check-text.js';
import { DEFAULT_PAGE_SIZE, limitExceeded, MAX_NESTING, MAX_PAGE_SIZE } from '../limits.js';
import { usesVariable, type Fragments, type Variables } from '../read/field-collector.js';
import { sourceOf } from '../schema/field-source.js';

/** The most fields that an operation may have, counting a fragment's fields each time that it is spread. */
const MAX_FIELDS = 5000;
const MAX_CONDITIONS = 10_000;

/** A selected field that returns objects. The operation's cost is worked out from a tree of these. */
interface CostNode {
  /** Whether it returns a list. A list, such as a connection's `nodes`, is as long as its parent's page. */
  readonly list: boolean;
  /** Whether it only groups other fields, as a connection or an edge does, and so does not count as a row itself. */
  readonly free: boolean;
  /** For a connection, the values given for `first`, `last` and `pageSize`. `undefined` for any other field. */
  readonly sizes: readonly ValueNode[] | undefined;
  /** For a batch mutation, its `data` argument, whose length is the number of rows that it returns. */
  readonly data: ValueNode | undefined;
  readonly children: readonly CostNode[];
}

const isNested = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** Throws if a variable's value nests too deeply, or holds text that cannot be stored. */
function checkVariable(value: unknown, depth = 0): void {
  if (typeof value === 'string') checkText(value);
  if (!isNested(value)) return;
  if (depth > MAX_NESTING) throw limitExceeded("A variable's nesting", MAX_NESTING);
  for (const inner of Array.isArray(value) ? (value as unknown[]) : Object.values(value))
    checkVariable(inner, depth + 1);
}

/** Throws if a `where` or an `orderBy` is too deep or too large. Returns how many objects and lists it holds. */
function checkFilter(value: unknown, limits: Limits, depth = 1): number {
  if (!isNested(value)) return 0;
  const list = Array.isArray(value);
  if (list && value.length > limits.batchSize)
    throw limitExceeded('The length of a list in a filter', limits.batchSize);
  if (!list && depth > limits.filterDepth) throw limitExceeded("A filter's nesting", limits.filterDepth);
  const count = Object.values(value).reduce<number>(
    (sum, inner) => sum + checkFilter(inner, limits, list ? depth : depth + 1),
    1,
  );
  if (count > MAX_CONDITIONS) throw limitExceeded('The number of conditions in a filter', MAX_CONDITIONS);
  return count;
}

/** How many rows a connection or a batch returns at most, or `undefined` if the field is neither. */
function pageSize({ sizes, data }: CostNode, variables: Variables): number | undefined {
  if (data) return data.kind === Kind.LIST ? data.values.length : [valueFromASTUntyped(data, variables)].flat().length;
  if (!sizes) return undefined;
  const asked = sizes.map((size) => valueFromASTUntyped(size, variables)).filter((size) => typeof size === 'number');
  const size = asked.length > 0 ? Math.max(...asked, 1) : DEFAULT_PAGE_SIZE;
  if (size > MAX_PAGE_SIZE) throw limitExceeded(`A page of ${size} rows`, MAX_PAGE_SIZE);
  return size;
}

/** The most rows that these fields can return for one parent, if each list among them has `size` items. */
function costOf(nodes: readonly CostNode[], size: number, variables: Variables): number {
  return nodes.reduce((sum, node) => {
    const below = costOf(node.children, pageSize(node, variables) ?? 1, variables);
    return sum + (node.list ? size : 1) * Math.max(1, (node.free ? 0 : 1) + below);
  }, 0);
}

/**
 * Checks an operation against the app's limits before it runs, without touching the database.
 *
 * The work is in two parts. What depends only on the text (depth, aliases, the number of fields) is checked now, once
 * for each document. The function that is returned checks what variables can change (filters, page sizes and cost), and
 * is called in each request. Both throw when a limit is exceeded.
 */
export function measureOperation(
  schema: GraphQLSchema,
  operation: OperationDefinitionNode,
  fragments: Fragments,
  limits: Limits,
) {
  const filters: ValueNode[] = [];
  let fields = 0;
  let aliases = 0;
  let varies = false;

  function measureField(node: FieldNode, parent: GraphQLNamedType | null | undefined, depth: number): CostNode[] {
    if (node.alias && ++aliases > limits.aliases) throw limitExceeded('The number of aliases', limits.aliases);
    if (depth > limits.depth) throw limitExceeded("The operation's depth", limits.depth);
    const field = isObjectType(parent) || isInterfaceType(parent) ? parent.getFields()[node.name.value] : undefined;
    const valuesOf = (...names: string[]) =>
      (node.arguments ?? []).filter(({ name }) => names.includes(name.value)).map(({ value }) => value);
    filters.push(...valuesOf('where', 'orderBy'));
    if (!node.selectionSet) return [];
    // An introspection field such as `__schema` has no `field` here, and nests deeper than apps do. It counts towards
    // the number of fields but not towards the depth, and GraphQL's own validation bounds how deep it goes.
    const children = measure(node.selectionSet, getNamedType(field?.type), field ? depth + 1 : depth);
    if (!field) return [];

    const source = sourceOf(field);
    const paged = source?.kind === 'rows' && source.many;
    const batch =
      depth === 1 && field.args.some(({ name, type }) => name === 'data' && isListType(getNullableType(type)));
    const sizes = paged ? valuesOf('first', 'last', 'pageSize') : undefined;
    const [data] = batch ? valuesOf('data') : [];
    varies ||= [...(sizes ?? []), ...(data ? [data] : [])].some(usesVariable);
    const list = isListType(getNullableType(field.type));
    return [{ list, free: paged || (!source && field.name === 'edges'), sizes, data, children }];
  }

  function measure(
    { selections }: SelectionSetNode,
    parent: GraphQLNamedType | null | undefined,
    depth: number,
  ): CostNode[] {
    return selections.flatMap((selection) => {
      if (++fields > MAX_FIELDS) throw limitExceeded('The number of fields', MAX_FIELDS);
      if (selection.kind === Kind.FIELD) return measureField(selection, parent, depth);
      const fragment = selection.kind === Kind.INLINE_FRAGMENT ? selection : fragments[selection.name.value];
      if (!fragment) return [];
      return measure(
        fragment.selectionSet,
        fragment.typeCondition ? schema.getType(fragment.typeCondition.name.value) : parent,
        depth,
      );
    });
  }

  const roots = measure(operation.selectionSet, schema.getRootType(operation.operation), 1);
  const checkCost = (variables: Variables) => {
    const cost = costOf(roots, 1, variables);
    if (cost > limits.cost)
      throw limitExceeded(`The operation's cost of ${cost} rows`, limits.cost, 'Ask for smaller pages.');
  };
  const variableFilters = filters.filter(usesVariable);
  for (const filter of filters) checkFilter(valueFromASTUntyped(filter), limits);
  const costVaries = varies as boolean;
  if (!costVaries) checkCost({});
  const defaults = (operation.variableDefinitions ?? []).flatMap(({ variable, defaultValue }) => {
    return defaultValue ? [[variable.name.value, valueFromASTUntyped(defaultValue)] as const] : [];
  });

  return (given: Variables): void => {
    checkVariable(given);
    const variables = defaults.length > 0 ? { ...Object.fromEntries(defaults), ...given } : given;
    for (const filter of variableFilters) checkFilter(valueFromASTUntyped(filter, variables), limits);
    if (costVaries) checkCost(variables);
  };
}

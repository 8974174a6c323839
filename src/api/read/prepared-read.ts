import { getArgumentValues, type FieldNode, type GraphQLField } from 'graphql';
import type { ApiModel } from '../schema/api-model.js';
import { and, byKey } from '../filter/filter.js';
import { mayRead, type Policy } from '../filter/policy.js';
import { oneRow, type Aggregate, type Criteria, type Read, type ReadPlan } from './read-plan.js';
import { keyFromArguments } from '../schema/api-types.js';
import { sourceOf, type RowsSource } from '../schema/field-source.js';
import { listCriteria } from './list-criteria.js';
import type { SelectedField, FieldCollector, Variables } from './field-collector.js';

/** A field that reads rows, with the arguments and selection that the operation gives it. */
export interface RowsField {
  readonly source: RowsSource;
  readonly selected: SelectedField;
  readonly read: Read;
  /** Its criteria, if they are the same in every request by the role. */
  cachedCriteria?: Criteria;
}

function criteriaAt(
  { source: { api, many, relation }, selected }: RowsField,
  variables: Variables,
  policy: Policy,
): Criteria {
  const args = getArgumentValues(
    selected.field as GraphQLField<unknown, unknown>,
    selected.nodes[0] as FieldNode,
    variables,
  );
  if (many) return listCriteria(api, args, policy);
  const rule = policy.require(api.model, 'read');
  if (relation) return oneRow(rule);
  return oneRow(and([rule, byKey(api.key?.fields ?? [], keyFromArguments(api, args))]));
}

const addOnce = <Item>(list: Item[], item: Item) => list.includes(item) || list.push(item);

/** All that a field's selection reads, worked out once for an operation and a role. */
export class PreparedRead {
  /** By `read.index`, so the field's own is the first. */
  readonly rowsFields: RowsField[] = [];
  readonly #selector: FieldCollector;

  constructor(source: RowsSource, selected: SelectedField, selector: FieldCollector) {
    this.#selector = selector;
    this.#addSite(source, selected);
  }

  /** The plan for one request. Throws if an argument is bad or the caller may not use it. */
  plan(variables: Variables, policy: Policy): ReadPlan {
    const criteria = this.rowsFields.map((site) => {
      if (site.cachedCriteria) return site.cachedCriteria;
      const { appCalls: consultations } = policy;
      const made = criteriaAt(site, variables, policy);
      const varies = policy.appCalls !== consultations || site.selected.usesVariables;
      if (!varies) site.cachedCriteria = made;
      return made;
    });
    return { read: (this.rowsFields[0] as RowsField).read, criteria };
  }

  #addSite(source: RowsSource, selected: SelectedField): Read {
    const { api, many } = source;
    const wants = { rows: !many, cursors: false, count: false, neighbours: false };
    const read: Read = {
      model: api.model,
      index: this.rowsFields.length,
      many,
      fields: [],
      relations: [],
      aggregates: [],
      ...wants,
    };
    this.rowsFields.push({ source, selected, read });
    if (many) this.#addConnection(api, read, selected);
    else this.#addRow(api, read, selected);
    return read;
  }

  #addConnection(api: ApiModel, read: Read, connection: SelectedField): void {
    for (const part of this.#selector.subfields(connection)) {
      const children = this.#selector.subfields(part);
      const has = (...names: string[]) => children.some(({ name }) => names.includes(name));
      read.rows ||= ['nodes', 'edges', 'pageInfo'].includes(part.name);
      read.count ||= part.name === 'totalCount';
      if (part.name === 'nodes') this.#addRow(api, read, part);
      if (part.name === 'aggregate') for (const group of children) this.#addAggregates(api, read, group);
      if (part.name === 'edges')
        for (const node of children.filter(({ name }) => name === 'node')) this.#addRow(api, read, node);
      if (part.name === 'edges' || part.name === 'pageInfo') {
        read.cursors ||= has('cursor', 'startCursor', 'endCursor');
        read.neighbours ||= has('hasNextPage', 'hasPreviousPage');
      }
    }
  }

  #addAggregates(api: ApiModel, read: Read, group: SelectedField): void {
    const operations = (group.name === 'avg' ? ['sum', 'count'] : [group.name]) as Aggregate['operation'][];
    for (const { name } of this.#selector.subfields(group)) {
      const field = api.fields.get(name);
      if (!field || !mayRead(this.#selector.role, api, name)) continue;
      const missing = operations.filter(
        (operation) => !read.aggregates.some((each) => each.operation === operation && each.field === field),
      );
      read.aggregates.push(...missing.map((operation) => ({ operation, field })));
    }
  }

  /** What the role may not read is left out; its resolver refuses it. */
  #addRow(api: ApiModel, read: Read, row: SelectedField): void {
    const { role } = this.#selector;
    for (const selected of this.#selector.subfields(row)) {
      if (selected.name === '__typename' || !mayRead(role, api, selected.name)) continue;
      const source = sourceOf(selected.field);
      if (source?.kind === 'rows') {
        const { relation } = source;
        if (relation && role.allows(relation.target, 'read'))
          read.relations.push({ relation, read: this.#addSite(source, selected) });
      } else {
        // Nothing says what an app's own resolver reads, so it gets the whole row.
        const fields = source ? (source.kind === 'column' ? [source.field] : source.needs) : api.model.fields.values();
        for (const field of fields) addOnce(read.fields, field);
      }
    }
  }
}

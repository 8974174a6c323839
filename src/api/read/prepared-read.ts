import { getArgumentValues, type FieldNode, type GraphQLField } from 'graphql';
import type { Session } from '../../database/session.js';
import { and, byKey } from '../filter/filter.js';
import { mayRead, type Policy } from '../filter/policy.js';
import type { ApiModel } from '../schema/api-model.js';
import { keyFromArguments } from '../schema/api-types.js';
import { sourceOf, type RowsSource } from '../schema/field-source.js';
import { StatementCache } from '../sql/statement-cache.js';
import type { FieldCollector, SelectedField, Variables } from './field-collector.js';
import { listCriteria } from './list-criteria.js';
import {
  oneRow,
  type Aggregate,
  type Criteria,
  type ParentRows,
  type Read,
  type ReadPlan,
  type ReadResult,
} from './read-plan.js';

/** A selected field that returns rows, such as `orders` or `customer`, and the part of the read that answers it. */
export interface RowsField {
  readonly source: RowsSource;
  readonly selected: SelectedField;
  readonly read: Read;
  /** Its criteria, once they are known to be the same in every request by this role. */
  cachedCriteria?: Criteria;
}

/** A plan that has run, with its result. */
export interface ExecutedRead extends ReadPlan {
  readonly prepared: PreparedRead;
  readonly result: ReadResult;
}

/** Which rows a field takes in this request: those that its arguments ask for and that the caller may read. */
function criteriaFor(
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

/**
 * Everything that one field and its whole selection read, nested relations included. Like a prepared statement, it is
 * made once, for an operation and a role, and then run in each request with that request's variables and access rules.
 * Requests of all tenants share it, so it must keep no criteria that came from a variable, a caller or a tenant. The
 * SQL that it keeps has placeholders where their values go.
 */
export class PreparedRead {
  /** The field itself, followed by each relation under it. A field's place in this list is its `read.index`. */
  readonly rowsFields: RowsField[] = [];
  readonly #collector: FieldCollector;
  readonly #statements = new StatementCache();

  constructor(source: RowsSource, selected: SelectedField, collector: FieldCollector) {
    this.#collector = collector;
    this.#addRowsField(source, selected);
  }

  /** Reads a root field with one statement. Rejects if an argument is bad or the caller may not use it. */
  async run(variables: Variables, policy: Policy, session: Session): Promise<ExecutedRead> {
    const plan = this.#plan(variables, policy);
    const [result = null] = await this.#statements.run(plan, session);
    return { read: plan.read, criteria: plan.criteria, prepared: this, result };
  }

  /** Reads a relation field for many parent rows with one statement, and returns a result for each, in their order. */
  async runForParents(
    { relation, tuples: all }: ParentRows,
    variables: Variables,
    policy: Policy,
    session: Session,
  ): Promise<ExecutedRead[]> {
    const plan = this.#plan(variables, policy);
    // A key that holds a null is related to no row, so the database is not asked about it.
    const tuples = all.filter((tuple) => !tuple.includes(null));
    const results = tuples.length > 0 ? await this.#statements.run(plan, session, { relation, tuples }) : [];
    const found = new Map(tuples.map((tuple, i) => [tuple, results[i]]));
    const nothing: ReadResult = relation.list ? [[], 0, false, []] : null;
    return all.map((tuple) => ({ ...plan, prepared: this, result: found.get(tuple) ?? nothing }));
  }

  /** Works out this request's criteria for each field. Throws if an argument is bad or the caller may not use it. */
  #plan(variables: Variables, policy: Policy): ReadPlan {
    const criteria = this.rowsFields.map((rowsField) => {
      if (rowsField.cachedCriteria) return rowsField.cachedCriteria;
      const { appCalls } = policy;
      const made = criteriaFor(rowsField, variables, policy);
      // Criteria that came from a variable or from the app's code, such as a rule, hold for this request only.
      const varies = policy.appCalls !== appCalls || rowsField.selected.usesVariables;
      if (!varies) rowsField.cachedCriteria = made;
      return made;
    });
    return { read: (this.rowsFields[0] as RowsField).read, criteria };
  }

  #addRowsField(source: RowsSource, selected: SelectedField): Read {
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
    for (const part of this.#collector.subfields(connection)) {
      const children = this.#collector.subfields(part);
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
    for (const { name } of this.#collector.subfields(group)) {
      const field = api.fields.get(name);
      if (!field || !mayRead(this.#collector.role, api, name)) continue;
      const missing = operations.filter(
        (operation) => !read.aggregates.some((each) => each.operation === operation && each.field === field),
      );
      read.aggregates.push(...missing.map((operation) => ({ operation, field })));
    }
  }

  /**
   * Adds the columns and relations that are selected on a row. What the role may not read is left out of the read, and
   * the field's resolver then reports the refusal.
   */
  #addRow(api: ApiModel, read: Read, row: SelectedField): void {
    const { role } = this.#collector;
    for (const selected of this.#collector.subfields(row)) {
      if (selected.name === '__typename' || !mayRead(role, api, selected.name)) continue;
      const source = sourceOf(selected.field);
      if (source?.kind === 'rows') {
        const { relation } = source;
        if (relation && role.allows(relation.target, 'read'))
          read.relations.push({ relation, read: this.#addRowsField(source, selected) });
      } else {
        // A field with no source has the app's own resolver, which may use any column, so it gets the whole row.
        const fields = source ? (source.kind === 'column' ? [source.field] : source.needs) : api.model.fields.values();
        for (const field of fields) addOnce(read.fields, field);
      }
    }
  }
}

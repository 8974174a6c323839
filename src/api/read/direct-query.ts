// A direct query is one that selects only generated fields, and so can be answered without calling any resolver. Its
// SQL already returns every value, as nested arrays, and all that remains is to put them into objects under the
// response's keys. This file builds the functions that do so, once for each operation and role.
import { getNamedType, isLeafType, isNonNullType, type GraphQLSchema, type OperationDefinitionNode } from 'graphql';
import { isStored, type ApiValue } from '../../database/sql/dialect.js';
import { fromApiValue } from '../../database/sql/values.js';
import type { Field } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { mayRead } from '../filter/policy.js';
import type { ApiModel } from '../schema/api-model.js';
import { sourceOf } from '../schema/field-source.js';
import type { FieldCollector, SelectedField } from './field-collector.js';
import { Page } from './page.js';
import { PreparedRead, type RowsField } from './prepared-read.js';
import type { Criteria, PageResult, Read, ReadResult, RowResult } from './read-plan.js';

/** Turns a part of a read's result into the matching part of the response. */
type Shape<Value> = (value: Value, criteria: readonly Criteria[]) => unknown;

/** One root field of a direct query: what to read, and how to turn the result into the field's value. */
export interface DirectRoot {
  readonly selected: SelectedField;
  /** Absent for `__typename`. */
  readonly prepared?: PreparedRead;
  /** Throws on anything that GraphQL would report as a field error. The executor then falls back on the resolvers. */
  readonly shape: Shape<ReadResult>;
}

export type DirectQuery = readonly DirectRoot[];

/** Thrown when the operation, or a value in its result, has to be left to GraphQL's own executor. */
class NeedsResolvers extends Error {}

function needsResolvers(): never {
  throw new NeedsResolvers();
}

/**
 * The function that turns a column's value into the response's, or `undefined` if the value can be sent as it is. Most
 * can, but the database may hold a number or an enum value that GraphQL cannot represent, and some values arrive in the
 * database's own spelling.
 */
function serializerOf(field: Field, { field: definition }: SelectedField): ((value: ApiValue) => unknown) | undefined {
  const type = getNamedType(definition?.type);
  const serialize = (value: ApiValue) => (isLeafType(type) ? type.serialize(fromApiValue(field, value)) : value);
  if (field.list) return (values) => (values as ApiValue[]).map((value) => serialize(value ?? needsResolvers()));
  if (field.type === 'String' || field.type === 'Bytes') return undefined;
  if (field.type === 'Int')
    return (value) => (typeof value === 'number' && (value | 0) === value ? value : needsResolvers());
  return field.type === 'Enum' || field.type === 'Json'
    ? serialize
    : (value) => (isStored(value) ? serialize(value) : value);
}

/** Builds the `Shape` of each field under one root field. Throws `NeedsResolvers` at a field that it cannot answer. */
class ShapeBuilder {
  readonly #collector: FieldCollector;
  readonly #prepared: PreparedRead;

  constructor(collector: FieldCollector, prepared: PreparedRead) {
    this.#collector = collector;
    this.#prepared = prepared;
  }

  /** A field that returns a row or a connection. */
  rowsField({ source: { api }, read, selected }: RowsField): Shape<ReadResult> {
    if (read.many) {
      const shape = this.#object<Page>(selected, (part) => this.#connectionPart(api, read, part));
      return (result, criteria) =>
        shape(new Page(read, criteria[read.index] as Criteria, result as PageResult), criteria);
    }
    const shape = this.#row(api, read, selected);
    const required = isNonNullType(selected.field?.type);
    return (result, criteria) => (result ? shape(result, criteria) : required ? needsResolvers() : null);
  }

  #object<Value>(selected: SelectedField, shapeOf: (child: SelectedField) => Shape<Value>): Shape<Value> {
    const entries = this.#collector.subfields(selected).map((child) => {
      // Assigning to an alias named `__proto__` would set the object's prototype. A `custom` field has the app's
      // resolver.
      if (child.key === '__proto__' || child.field?.extensions.custom) needsResolvers();
      return { key: child.key, shape: child.name === '__typename' ? () => child.parent.name : shapeOf(child) };
    });
    const blank: Row = Object.fromEntries(entries.map(({ key }) => [key, null]));
    return (value, criteria) => {
      const object = { ...blank };
      for (const { key, shape } of entries) object[key] = shape(value, criteria);
      return object;
    };
  }

  #row(api: ApiModel, read: Read, row: SelectedField): Shape<RowResult> {
    return this.#object<RowResult>(row, (selected) => {
      const source = mayRead(this.#collector.role, api, selected.name) ? sourceOf(selected.field) : undefined;
      if (source?.kind === 'column') {
        const at = read.fields.indexOf(source.field);
        const serialize = serializerOf(source.field, selected);
        const absent = isNonNullType(selected.field?.type) ? needsResolvers : () => null;
        if (!serialize) return (values) => values[at] ?? absent();
        return (values) => (values[at] === null ? absent() : serialize(values[at] as ApiValue));
      }
      const rowsField = this.#prepared.rowsFields.find((each) => each.selected === selected) ?? needsResolvers();
      const at = read.fields.length + read.relations.findIndex((each) => each.read === rowsField.read);
      const shape = this.rowsField(rowsField);
      return (values, criteria) => shape(values[at] as ReadResult, criteria);
    });
  }

  #connectionPart(api: ApiModel, read: Read, part: SelectedField): Shape<Page> {
    if (part.name === 'nodes') {
      const shape = this.#row(api, read, part);
      return (page, criteria) => page.rows.map((row) => shape(row, criteria));
    }
    if (part.name === 'edges') {
      const shape = this.#object<readonly [Page, RowResult]>(part, (selected) => {
        if (selected.name === 'cursor') return ([page, row]) => page.cursor(row);
        const node = this.#row(api, read, selected);
        return ([, row], criteria) => node(row, criteria);
      });
      return (page, criteria) => page.rows.map((row) => shape([page, row], criteria));
    }
    return this.#property(part) as Shape<unknown>;
  }

  /**
   * A connection's `totalCount`, `pageInfo` or `aggregate`, or a field under one. `Page` has them as plain properties.
   */
  #property(selected: SelectedField): Shape<Row> {
    const { name, parent, field } = selected;
    const aggregated = parent.extensions.api as ApiModel | undefined;
    if (aggregated && !mayRead(this.#collector.role, aggregated, name)) needsResolvers();
    const type = getNamedType(field?.type);
    const shape = isLeafType(type)
      ? (value: Row) => type.serialize(value)
      : this.#object(selected, (child) => this.#property(child));
    return (object, criteria) =>
      object[name] === undefined || object[name] === null ? null : shape(object[name] as Row, criteria);
  }
}

function prepareRoot(selected: SelectedField, collector: FieldCollector): DirectRoot {
  if (selected.key === '__proto__') needsResolvers();
  if (selected.name === '__typename') return { selected, shape: () => selected.parent.name };
  const source = sourceOf(selected.field);
  if (source?.kind !== 'rows') needsResolvers();
  const prepared = new PreparedRead(source, selected, collector);
  return {
    selected,
    prepared,
    shape: new ShapeBuilder(collector, prepared).rowsField(prepared.rowsFields[0] as RowsField),
  };
}

/** Returns `null` if the query selects anything but generated fields that the collector's role may read. */
export function prepareDirectQuery(
  schema: GraphQLSchema,
  operation: OperationDefinitionNode,
  collector: FieldCollector,
): DirectQuery | null {
  try {
    return collector
      .rootFields(schema.getQueryType() ?? needsResolvers(), operation.selectionSet)
      .map((root) => prepareRoot(root, collector));
  } catch (error) {
    if (error instanceof NeedsResolvers) return null;
    throw error;
  }
}

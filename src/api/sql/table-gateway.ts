import { dialectOf } from '../../database/engines/registry.js';
import type { Session } from '../../database/session.js';
import { quote, type ApiValue, type Dialect } from '../../database/sql/dialect.js';
import { rowJson, rowParser } from '../../database/sql/row-json.js';
import { apiValue } from '../../database/sql/values.js';
import type { Field, Model, Relation } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { and, type Filter } from '../filter/filter.js';
import { ConditionWriter } from './condition-writer.js';
import type { TupleSet } from './parameters.js';

type Tuples = TupleSet['tuples'];

/** How many rows an UPDATE or a DELETE matched, and those rows if any of their fields were asked for. */
export interface WriteResult {
  count: number;
  rows: Row[];
}

/**
 * Selects, counts, updates and deletes a model's rows by a filter tree. It is the last stop before the session for
 * mutations, rule checks, loaders and subscriptions. It applies no access rules: callers put those in the filter.
 *
 * Each method runs one statement, whose WHERE is the one that a query with the same filter has. Rows come back in
 * Prisma's values, with only the `fields` that were asked for.
 */
export class TableGateway {
  readonly #session: Session;
  readonly #dialect: Dialect;

  constructor(session: Session) {
    this.#session = session;
    this.#dialect = dialectOf(session);
  }

  async select(model: Model, filter: Filter, fields: readonly Field[]): Promise<Row[]> {
    const writer = new ConditionWriter(this.#dialect);
    const rest = `FROM ${this.#dialect.table(model)} t WHERE ${writer.filter(model, filter, 't')}`;
    return (await this.#rows(writer, fields, rest)).map(({ row }) => row);
  }

  async count(model: Model, filter: Filter): Promise<number> {
    const writer = new ConditionWriter(this.#dialect);
    const sql = `SELECT count(*) AS n FROM ${this.#dialect.table(model)} t WHERE ${writer.filter(model, filter, 't')}`;
    const [{ n }] = (await this.#session.rows(sql, writer.values())) as [{ n: number }];
    return n;
  }

  /** The rows of `relation.target` that match `filter` and are related to a row which matches `parents`. */
  async selectRelated(relation: Relation, parents: Filter, filter: Filter, fields: readonly Field[]): Promise<Row[]> {
    const writer = new ConditionWriter(this.#dialect);
    const tables = `${this.#dialect.table(relation.model)} p JOIN ${this.#dialect.table(relation.target)} t`;
    const where = `${writer.filter(relation.model, parents, 'p')} AND ${writer.filter(relation.target, filter, 't')}`;
    const rest = `FROM ${tables} ON ${writer.join(relation, 'p', 't')} WHERE ${where}`;
    return (await this.#rows(writer, fields, rest)).map(({ row }) => row);
  }

  /**
   * For each tuple, the rows that match `filter` and whose `by` fields equal the tuple, in key order. The database
   * pairs rows with tuples, by a join, because only it knows what is equal: a column may ignore letter case.
   */
  async lookUp(model: Model, by: readonly Field[], tuples: Tuples, filter: Filter, fields: readonly Field[]) {
    const groups = tuples.map((): Row[] => []);
    const known = tuples.flatMap((tuple, index) => (tuple.includes(null) ? [] : [{ tuple, index }]));
    if (known.length === 0) return groups;
    const writer = new ConditionWriter(this.#dialect);
    const wanted = known.map(({ tuple }) => tuple);
    const { from, columns, position } = writer.tuples({ fields: by, tuples: wanted, use: 'sorted' }, model);
    const equal = by.map((field, i) => `${writer.column(field, 't', 'sorted')} = ${columns[i] as string}`);
    // An engine that stores a time in several forms, as SQLite does, has no index to join instants by, and would scan
    // the table for each tuple. So it scans once, narrowed by an IN list for each field, and joins what is left to the
    // tuples. CROSS JOIN keeps the tables in that order.
    const once = this.#dialect.storesTimesInManyForms && by.some(({ type }) => type === 'DateTime');
    const lists = (once ? by : []).map((field, i): Filter => {
      return {
        kind: 'in',
        field,
        values: wanted.map((tuple) => tuple[i] as ApiValue),
        insensitive: false,
        negated: false,
      };
    });
    const order = (model.key?.fields ?? []).map((field) => `, ${writer.column(field, 't', 'sorted')}`).join('');
    const join = `${this.#dialect.table(model)} t ${once ? 'CROSS ' : ''}JOIN ${from} ON ${equal.join(' AND ')}`;
    const rest = `FROM ${join} WHERE ${writer.filter(model, and([...lists, filter]), 't')}`;
    for (const { n, row } of await this.#rows(writer, fields, `${rest} ORDER BY n${order}`, position)) {
      groups[known[n]?.index as number]?.push(row);
    }
    return groups;
  }

  /** The indexes of the tuples that equal an earlier one, when the database compares them as values of `by`. */
  async findDuplicates(model: Model, by: readonly Field[], tuples: Tuples): Promise<number[]> {
    const writer = new ConditionWriter(this.#dialect);
    const { from, columns, position } = writer.tuples({ fields: by, tuples, use: 'sorted' }, model);
    const first = `min(${position}) OVER (PARTITION BY ${columns.join(', ')})`;
    const sql = `SELECT n FROM (SELECT ${position} AS n, ${first} AS m FROM ${from}) ranked WHERE n > m`;
    return (await this.#session.rows<{ n: number }>(sql, writer.values())).map(({ n }) => n);
  }

  /** Sets `values`, which are in Prisma's form, on the rows that match. Returns the rows as they are afterwards. */
  update(model: Model, filter: Filter, values: Row, fields: readonly Field[] = []): Promise<WriteResult> {
    const writer = new ConditionWriter(this.#dialect);
    const set = Object.entries(values).map(([name, given]) => {
      const field = model.fields.get(name) as Field;
      if (given === null) return `${quote(field.column)} = NULL`;
      const parameter = writer.parameter({ kind: 'assignment', field, value: apiValue(field, given) });
      return `${quote(field.column)} = ${this.#dialect.column(field, parameter, 'stored')}`;
    });
    const where = writer.filter(model, filter, 't');
    return this.#session.write({ model, set: set.join(', '), where, values: writer.values() }, fields);
  }

  delete(model: Model, filter: Filter, fields: readonly Field[] = []): Promise<WriteResult> {
    const writer = new ConditionWriter(this.#dialect);
    const where = writer.filter(model, filter, 't');
    return this.#session.write({ model, where, values: writer.values() }, fields);
  }

  /**
   * Inserts a row for each tuple of all the model's fields, unless that row exists. It is meant for link tables: it
   * applies no defaults, and subscribers are not told.
   */
  async insertMissing(model: Model, tuples: Tuples): Promise<void> {
    const writer = new ConditionWriter(this.#dialect);
    const fields = [...model.fields.values()];
    const { from, columns } = writer.tuples({ fields, tuples, use: 'stored' }, model);
    const into = `${this.#dialect.table(model)} (${fields.map(({ column }) => quote(column)).join(', ')})`;
    const sql = `INSERT INTO ${into} SELECT ${columns.join(', ')} FROM ${from} WHERE TRUE ON CONFLICT DO NOTHING`;
    await this.#session.execute(sql, writer.values());
  }

  async #rows(writer: ConditionWriter, fields: readonly Field[], rest: string, position = '0') {
    const sql = `SELECT ${position} AS n, ${rowJson(this.#dialect, fields, 't.')} AS json ${rest}`;
    const parse = rowParser(this.#dialect, fields);
    const found = await this.#session.rows<{ n: number; json: string }>(sql, writer.values());
    return found.map(({ n, json }) => ({ n, row: parse(json) }));
  }
}

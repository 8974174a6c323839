import DataLoader from 'dataloader';
import { dialectOf } from '../../database/engines/registry.js';
import type { Session } from '../../database/session.js';
import type { ApiValue } from '../../database/sql/dialect.js';
import { isExactDate } from '../../database/sql/exact-date.js';
import { hasValuesFor, toApiValue } from '../../database/sql/values.js';
import type { ModelLoader } from '../../project/context.js';
import type { Field, Model } from '../../project/model.js';
import { suggest } from '../../project/suggest.js';
import type { Row } from '../../project/untyped-client.js';
import { and, byKey, type Filter } from '../filter/filter.js';
import { isPlainObject } from '../is-plain-object.js';
import { TableGateway } from '../sql/table-gateway.js';

/**
 * One request's DataLoaders for whole rows. They are behind the app's `context.loaders`, and `Reader` uses them to
 * complete a row that an app's resolver returned. Like `context.db`, they apply no access rules. They drop all that
 * they have cached whenever the session writes or rolls back.
 */
export class RowLoaders {
  readonly #session: Session;
  readonly #tables: TableGateway;
  #loaders: Map<string, DataLoader<ApiValue[], Row[], string>> | undefined;
  #writes = 0;

  constructor(session: Session) {
    this.#session = session;
    this.#tables = new TableGateway(session);
  }

  /** The rows whose `fields` have the values that they have in `example`, in key order. */
  async load(model: Model, fields: readonly Field[], example: Row): Promise<Row[]> {
    if (fields.some(({ name }) => example[name] === null)) return [];
    const tuple = fields.map(({ name, type }) => {
      const value = toApiValue(type, example[name]);
      if (value === undefined) throw new TypeError(`loaders.${model.delegate} needs a ${type} for "${name}".`);
      return value;
    });
    if (!this.#loaders || this.#writes !== this.#session.writes) this.#loaders = new Map();
    this.#writes = this.#session.writes;
    const id = `${model.name} ${fields.map(({ name }) => name).join()}`;
    const find = (tuples: readonly ApiValue[][]) =>
      this.#tables.lookUp(model, fields, tuples, true, [...model.fields.values()]);
    const loader =
      this.#loaders.get(id) ?? new DataLoader(find, { cacheKeyFn: (key: ApiValue[]) => JSON.stringify(key) });
    this.#loaders.set(id, loader);
    return loader.load(tuple);
  }

  /**
   * Returns `row` with the times among `fields` exactly as the database stores them. A `Date` that Prisma read has lost
   * its microseconds and its stored form, so as a key it might match no related row. This reads the row again, by a key
   * with no such time if there is one, and otherwise by the millisecond that each time lies in. A time is left as it is
   * unless exactly one row is found and agrees with it to the millisecond.
   */
  async withExactTimes(model: Model, row: Row, fields: readonly Field[]): Promise<Row> {
    const isRough = (field: Field) =>
      field.type === 'DateTime' &&
      dialectOf(this.#session).outgrowsDate(field) &&
      Boolean(row[field.name]) &&
      !isExactDate(row[field.name]);
    const rough = fields.filter(isRough);
    if (rough.length === 0) return row;
    const keys = model.uniques.map((key) => key.fields).filter((key) => hasValuesFor(key, row));
    const timeOf = ({ name }: Field, of = row) => new Date(of[name] as Date).getTime();
    const near = (field: Field): Filter => {
      if (!isRough(field)) return byKey([field], row);
      const bound = (later: number) => toApiValue('DateTime', new Date(timeOf(field) + later)) ?? null;
      return and([
        { kind: 'compare', field, operator: '>=', value: bound(0) },
        { kind: 'compare', field, operator: '<', value: bound(1) },
      ]);
    };
    const whole = keys.find((key) => !key.some(isRough));
    const [found, another] = whole
      ? await this.load(model, whole, row)
      : await this.#tables.select(model, and((keys[0] ?? fields).map(near)), rough);
    const same = found && !another ? rough.filter((field) => timeOf(field, found) === timeOf(field)) : [];
    return { ...row, ...Object.fromEntries(same.map(({ name }) => [name, found?.[name]])) };
  }

  /** The loader that an app sees for one model, such as `context.loaders.product`. */
  for(model: Model): ModelLoader<Row> {
    return {
      load: async (key) => {
        const fields = model.key?.fields;
        if (!fields) throw new TypeError(`${model.name} has no key to load a row by.`);
        const [row] = await this.load(model, fields, isPlainObject(key) ? key : { [fields[0]?.name ?? '']: key });
        return row ?? null;
      },
      manyBy: (name) => {
        const field = model.fields.get(name);
        if (!field)
          throw new TypeError(`${model.name} has no field "${name}".${suggest(name, [...model.fields.keys()])}`);
        return { load: (value) => this.load(model, [field], { [name]: value }) };
      },
    };
  }
}

import DataLoader from 'dataloader';
import type { Wire } from '../database/dialect/dialect.js';
import type { Session } from '../database/session.js';
import type { ModelLoader } from '../project/context.js';
import type { Field, Model } from '../project/model.js';
import { suggest } from '../project/suggest.js';
import { delegateOf, type Row } from '../project/untyped-client.js';
import { keysIn } from './filter/filter.js';
import { isPlainObject } from './filter/parse-field-filter.js';
import { toPrismaWhere } from './filter/prisma-where.js';
import { inBatches } from './read/prisma/find-rows.js';
import { toWire, tupleOf } from './values.js';

/** One request's DataLoaders for whole rows. Like `db`, they know no access rules. They forget all after a write. */
export class RowLoaders {
  readonly #session: Session;
  #loaders: Map<string, DataLoader<Wire[], Row[], string>> | undefined;
  #writes = 0;

  constructor(session: Session) {
    this.#session = session;
  }

  /** The rows whose `fields` have the values that they have in `example`, in key order. */
  async load(model: Model, fields: readonly Field[], example: Row): Promise<Row[]> {
    if (fields.some(({ name }) => example[name] === null)) return [];
    const tuple = fields.map(({ name, type }) => {
      const value = toWire(type, example[name]);
      if (value === undefined) throw new TypeError(`loaders.${model.delegate} needs a ${type} for "${name}".`);
      return value;
    });
    if (!this.#loaders || this.#writes !== this.#session.writes) this.#loaders = new Map();
    this.#writes = this.#session.writes;
    const id = `${model.name} ${fields.map(({ name }) => name).join()}`;
    const loader =
      this.#loaders.get(id) ??
      new DataLoader((tuples) => this.#find(model, fields, tuples), {
        cacheKeyFn: (key: Wire[]) => JSON.stringify(key),
      });
    this.#loaders.set(id, loader);
    return loader.load(tuple);
  }

  async #find(model: Model, fields: readonly Field[], tuples: readonly Wire[][]): Promise<Row[][]> {
    const groups = new Map(tuples.map((tuple) => [JSON.stringify(tuple), [] as Row[]]));
    const orderBy = model.key?.fields.map(({ name }) => ({ [name]: 'asc' }));
    for (const batch of inBatches(tuples)) {
      const where = toPrismaWhere(keysIn(fields, batch), this.#session);
      const rows = await delegateOf(this.#session.db, model).findMany({ where, orderBy });
      for (const row of rows) groups.get(JSON.stringify(tupleOf(fields, row)))?.push(row);
    }
    return [...groups.values()];
  }

  /** What an app sees as `loaders.product`. */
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

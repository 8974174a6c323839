// Prisma writes the generated API's inserts, since it makes the defaults such as `cuid()`. Two things it cannot do
// exactly are done around it: it gets no value that it would change, and it does not read the new rows back.
import { DbNull } from '@prisma/client-runtime-utils';
import type { SqlQuery } from '@prisma/driver-adapter-utils';
import type { Model } from '../../project/model.js';
import { delegateOf, type Row } from '../../project/untyped-client.js';
import type { Dialect } from '../dialect/dialect.js';
import { isPlainTime } from '../dialect/exact-date.js';
import { wireValue } from '../dialect/values.js';
import type { SqlValue } from '../session.js';

/** Prisma takes some keys of a plain object for its own. What `toJSON` returns, it sends on without a look. */
const sealed = (value: unknown) => ({ toJSON: () => ({ $type: 'Json', value: JSON.stringify(value) }) });

/** No real value reaches Prisma with a year this late, since only the years 0 to 9999 are plain. */
const FIRST_STAND_IN = Date.UTC(20_000, 0, 1);

/** One insert of rows. A time that a Date cannot carry goes through Prisma as a stand-in, which `restore` replaces. */
export class Insert {
  readonly #model: Model;
  readonly #data: Row[];
  readonly #times: SqlValue[] = [];

  constructor(model: Model, rows: readonly Row[], dialect: Dialect) {
    const special = [...model.fields.values()].filter(
      ({ type, list }) => type === 'Json' || (type === 'DateTime' && !list),
    );
    this.#model = model;
    this.#data = rows.map((row) => {
      const data = special.length === 0 ? row : { ...row };
      for (const field of special) {
        const value = row[field.name];
        if (value === undefined) continue;
        if (field.type === 'Json') {
          data[field.name] = value === null ? DbNull : field.list ? (value as unknown[]).map(sealed) : sealed(value);
          continue;
        }
        const time = wireValue(field, value);
        if (time === null || isPlainTime(time)) continue;
        data[field.name] = new Date(FIRST_STAND_IN + this.#times.push(dialect.encode(field, time, 'stored')) - 1);
      }
      return data;
    });
  }

  call(client: Row): PromiseLike<unknown> {
    const table = delegateOf(client, this.#model);
    if (this.#data.length > 1) return table.createMany({ data: this.#data });
    // Prisma keeps the plan of a `create`, and compiles every `createMany` anew. A `create` must select something.
    const { name } = this.#model.key?.fields[0] ?? { name: '' };
    return table.create({ data: this.#data[0], select: { [name]: true } });
  }

  restore(query: SqlQuery): SqlQuery {
    if (this.#times.length === 0) return query;
    const [args, argTypes] = [[...query.args], [...query.argTypes]];
    argTypes.forEach(({ scalarType, arity }, index) => {
      if (scalarType !== 'datetime' || arity !== 'scalar' || args[index] === null) return;
      const time = this.#times[new Date(args[index] as string).getTime() - FIRST_STAND_IN];
      if (time !== undefined) [args[index], argTypes[index]] = [time, { scalarType: 'unknown', arity }];
    });
    return { ...query, args, argTypes };
  }
}

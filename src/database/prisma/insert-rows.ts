// Prisma writes the generated API's inserts, since it makes the defaults such as `cuid()`. Two things it cannot do
// exactly are done around it: it gets no value that it would change, and it does not read the new rows back.
import { DbNull, Decimal } from '@prisma/client-runtime-utils';
import type { SqlQuery } from '@prisma/driver-adapter-utils';
import type { Field, Model } from '../../project/model.js';
import { delegateOf, type Row } from '../../project/untyped-client.js';
import type { Dialect, ApiValue } from '../sql/dialect.js';
import { isPlainTime } from '../sql/exact-date.js';
import { apiValue } from '../sql/values.js';
import type { SqlValue } from '../session.js';

/** Prisma takes some keys of a plain object for its own. What `toJSON` returns, it sends on without a look. */
const sealed = (value: unknown) => ({ toJSON: () => ({ $type: 'Json', value: JSON.stringify(value) }) });

/** Stand-ins count up from here, as times in milliseconds or as numbers. No value this late or large goes as it is. */
const FIRST_STAND_IN = Date.UTC(20_000, 0, 1);

/** Whether Prisma would round one value of a field, or write it in a form that the database does not take. */
function isAtRisk({ type, list }: Field, value: ApiValue): boolean {
  if (type === 'DateTime') return !isPlainTime(value) || value.startsWith('0000');
  return (type === 'Float' && list) || !(Math.abs(Number(value)) < FIRST_STAND_IN);
}

/** One insert of rows. A value that is at risk goes through Prisma as a stand-in, which `restore` replaces. */
export class Insert {
  readonly #model: Model;
  readonly #dialect: Dialect;
  readonly #data: readonly Row[];
  readonly #exact: SqlValue[] = [];
  #restored = 0;

  constructor(model: Model, rows: readonly Row[], dialect: Dialect) {
    const special = [...model.fields.values()].filter(({ type }) =>
      ['Json', 'DateTime', 'Float', 'Decimal'].includes(type),
    );
    this.#model = model;
    this.#dialect = dialect;
    this.#data = rows.map((row) => {
      const data = special.length === 0 ? row : { ...row };
      for (const field of special) {
        if (row[field.name] !== undefined) data[field.name] = this.#forPrisma(field, row[field.name]);
      }
      return data;
    });
  }

  async call(client: Row): Promise<void> {
    const table = delegateOf(client, this.#model);
    const [data, select] = [this.#data, { [this.#model.key?.fields[0]?.name ?? '']: true }];
    // Prisma keeps the plan of a `create`, which must select something, and compiles every `createMany` anew.
    await (data.length > 1 ? table.createMany({ data }) : table.create({ data: data[0], select }));
    if (this.#restored !== this.#exact.length) throw new Error('Prisma wrote a stand-in in an unknown form.');
  }

  restore(query: SqlQuery): SqlQuery {
    if (this.#exact.length === 0) return query;
    const [args, argTypes] = [[...query.args], [...query.argTypes]];
    argTypes.forEach(({ scalarType }, index) => {
      // Prisma sends a float as a decimal.
      if (scalarType !== 'datetime' && scalarType !== 'decimal') return;
      const [given] = [args[index]].flat() as (string | undefined)[];
      const exact = this.#exact[Number(scalarType === 'decimal' ? given : new Date(given ?? 0)) - FIRST_STAND_IN];
      if (exact === undefined) return;
      [args[index], argTypes[index]] = [exact, { scalarType: 'unknown', arity: 'scalar' }];
      this.#restored++;
    });
    return { ...query, args, argTypes };
  }

  #forPrisma(field: Field, value: unknown): unknown {
    const { type, list } = field;
    if (type === 'Json') return value === null ? DbNull : list ? (value as unknown[]).map(sealed) : sealed(value);
    // Prisma takes a decimal faster as text. Its exponent tells that it is too small to be at risk.
    if (Decimal.isDecimal(value) && value.e < 14) return value.toFixed();
    const wire = apiValue(field, value);
    const items = list ? (wire as ApiValue[]) : [wire];
    if (value === null || !items.some((item) => isAtRisk(field, item))) return value;
    const exact = list ? this.#dialect.encodeList(field, items, 'stored') : this.#dialect.encode(field, wire, 'stored');
    const number = FIRST_STAND_IN + this.#exact.push(exact) - 1;
    const standIn = type === 'DateTime' ? new Date(number) : number;
    return list ? [standIn] : standIn;
  }
}

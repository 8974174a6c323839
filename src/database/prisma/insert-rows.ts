import { DbNull, Decimal } from '@prisma/client-runtime-utils';
import type { SqlQuery } from '@prisma/driver-adapter-utils';
import type { Field, Model } from '../../project/model.js';
import { delegateOf, type Row } from '../../project/untyped-client.js';
import type { RowChange, SqlValue } from '../session.js';
import type { Dialect, ApiValue } from '../sql/dialect.js';
import { isPlainTime } from '../sql/exact-date.js';
import { apiValue } from '../sql/values.js';

/**
 * Wraps a JSON value so that Prisma stores it as it is. In a plain object, Prisma gives keys such as `$type` a meaning
 * of its own. But it passes on the result of a `toJSON` method unexamined, so this returns Prisma's own encoding of
 * JSON.
 */
const asOpaqueJson = (value: unknown) => ({ toJSON: () => ({ $type: 'Json', value: JSON.stringify(value) }) });

/**
 * Stand-ins count up from this number, which for a time is in milliseconds. A real value that is this late or this
 * large is always replaced by a stand-in too, so it cannot be mistaken for one.
 */
const FIRST_STAND_IN = Date.UTC(20_000, 0, 1);

/** Whether Prisma would round one value of a field, or write it in a form that the database does not take. */
function needsStandIn({ type, list }: Field, value: ApiValue): boolean {
  if (type === 'DateTime') return !isPlainTime(value) || value.startsWith('0000');
  return (type === 'Float' && list) || !(Math.abs(Number(value)) < FIRST_STAND_IN);
}

/**
 * One insert by the generated API. Prisma writes the statement, because it makes the defaults such as `cuid()`. But
 * there are two things that it cannot do exactly, and they are done around it:
 *
 * - It would change some values, such as a time with microseconds. It is given a stand-in for each of those, and
 *   `restoreValues` puts the exact value into the statement that it has compiled.
 * - It would not read such values back exactly either. So the new rows come from a `RETURNING` clause that the
 *   statement runner adds, and are collected in `created`.
 */
export class Insert {
  /** The fields of the new rows that the caller wants back. */
  readonly fields: readonly Field[];
  /** The new rows, once the insert has run. It may stay empty if no `fields` are wanted. */
  readonly created: RowChange[] = [];
  readonly #model: Model;
  readonly #dialect: Dialect;
  readonly #data: readonly Row[];
  /** The exact values. The one at index `i` has the stand-in `FIRST_STAND_IN + i`. */
  readonly #exact: SqlValue[] = [];
  #restored = 0;

  constructor(model: Model, rows: readonly Row[], fields: readonly Field[], dialect: Dialect) {
    const special = [...model.fields.values()].filter(({ type }) =>
      ['Json', 'DateTime', 'Float', 'Decimal'].includes(type),
    );
    this.fields = fields;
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

  /**
   * Makes the Prisma call. It throws if a stand-in was not replaced, so that the unit of work rolls the insert back.
   */
  async call(client: Row): Promise<void> {
    const table = delegateOf(client, this.#model);
    const [data, select] = [this.#data, { [this.#model.key?.fields[0]?.name ?? '']: true }];
    // One row uses `create`, whose plan Prisma caches, while it compiles every `createMany` anew. A `create` has to
    // select something, so it selects a key.
    await (data.length > 1 ? table.createMany({ data }) : table.create({ data: data[0], select }));
    if (this.#restored !== this.#exact.length) throw new Error('Prisma wrote a stand-in in an unknown form.');
  }

  /** Returns Prisma's statement with each stand-in among its parameters replaced by the exact value. */
  restoreValues(query: SqlQuery): SqlQuery {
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
    if (type === 'Json')
      return value === null ? DbNull : list ? (value as unknown[]).map(asOpaqueJson) : asOpaqueJson(value);
    // Prisma handles a decimal faster as text. With an exponent below 14, it is too small to be taken for a stand-in.
    if (Decimal.isDecimal(value) && value.e < 14) return value.toFixed();
    const converted = apiValue(field, value);
    const items = list ? (converted as ApiValue[]) : [converted];
    if (value === null || !items.some((item) => needsStandIn(field, item))) return value;
    const exact = list
      ? this.#dialect.encodeList(field, items, 'stored')
      : this.#dialect.encode(field, converted, 'stored');
    const number = FIRST_STAND_IN + this.#exact.push(exact) - 1;
    const standIn = type === 'DateTime' ? new Date(number) : number;
    return list ? [standIn] : standIn;
  }
}

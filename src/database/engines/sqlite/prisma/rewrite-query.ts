import type { SqlQuery } from '@prisma/driver-adapter-utils';
import type { Model } from '../../../../project/model.js';
import { groupAlternatives } from './group-alternatives.js';
import { PrismaTimes } from './rewrite-times.js';

const NAME = '`[^`]*`';
const COLUMN = `${NAME}(?:\\.${NAME})*`;
const UPDATES = /^UPDATE `|^INSERT INTO `.* DO UPDATE SET `/s;
const ARITHMETIC = new RegExp(String.raw`= \((${COLUMN}) ([-+*/]) \?\)|${NAME}|\?`, 'g');

/** Changes the SQL that Prisma writes, so that SQLite answers as PostgreSQL does. */
export class PrismaRewriter {
  readonly #times: PrismaTimes | undefined;

  constructor(models: ReadonlyMap<string, Model> | undefined) {
    this.#times = models && new PrismaTimes(models.values());
  }

  rewrite(query: SqlQuery): SqlQuery {
    const calculates = UPDATES.test(query.sql) && query.argTypes.some((type) => type.scalarType === 'decimal');
    const exact = calculates ? calculateExactly(query) : query;
    const timed = this.#times?.rewrite(exact) ?? exact;
    return { ...timed, sql: groupAlternatives(timed.sql) };
  }
}

/** `increment`, `decrement`, `multiply` and `divide` would work on doubles. */
function calculateExactly(query: SqlQuery): SqlQuery {
  let index = -1;
  const sql = query.sql.replace(ARITHMETIC, (text, column?: string, operator?: string) => {
    if (!text.startsWith('`')) index++;
    if (column === undefined || query.argTypes[index]?.scalarType !== 'decimal') return text;
    return `= rowhouse_calculate(${column}, '${operator as string}', ?)`;
  });
  return { ...query, sql };
}

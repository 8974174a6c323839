import { randomUUID } from 'node:crypto';
import type { SqlQuery } from '@prisma/driver-adapter-utils';
import type { Row } from '../../project/untyped-client.js';
import { sqliteDialect } from '../dialect/sqlite-dialect.js';
import type { TextMatch } from '../session.js';
import { groupAlternatives } from './group-alternatives.js';

const NAME = '`[^`]*`';
const COLUMN = `${NAME}(?:\\.${NAME})*`;
const LIKE = new RegExp(
  String.raw`(${COLUMN})(->>\?)? (NOT )?LIKE \((?:'%' \|\| )?\?(?: \|\| '%')?\)(?=( (?:AND|OR) \(JSON_TYPE\(\1\))|)|${NAME}|\?`,
  'g',
);
const UPDATES = /^UPDATE `|^INSERT INTO `.* DO UPDATE SET `/s;
const ARITHMETIC = new RegExp(String.raw`= \((${COLUMN}) ([-+*/]) \?\)|${NAME}|\?`, 'g');

/** Mends two things in the SQL that Prisma writes, so that SQLite answers as PostgreSQL does. */
export class PrismaRewriter {
  /** It cannot be guessed, so no caller's text passes for a filter. */
  readonly #mark = `${randomUUID()}:`;

  /** Prisma can only write a LIKE with no ESCAPE, which ignores case. A marked parameter turns it into a GLOB. */
  textFilter(match: TextMatch): Row {
    if (match.operator === 'equals' && !match.insensitive) return { equals: match.text };
    const marked = `${this.#mark}${match.insensitive ? 'i' : 's'}${sqliteDialect.encodePattern(match) as string}`;
    return { [match.operator === 'equals' ? 'contains' : match.operator]: marked };
  }

  rewrite(query: SqlQuery): SqlQuery {
    const matched = query.args.some((value) => this.#isMarked(value)) ? this.#matchLiterally(query) : query;
    const calculates = UPDATES.test(query.sql) && query.argTypes.some((type) => type.scalarType === 'decimal');
    const exact = calculates ? calculateExactly(matched) : matched;
    return { ...exact, sql: groupAlternatives(exact.sql) };
  }

  #matchLiterally(query: SqlQuery): SqlQuery {
    const args = [...query.args];
    let index = -1;
    const sql = query.sql.replace(LIKE, (text, column?: string, path?: string, not?: string, wholeJson?: string) => {
      if (column === undefined) {
        if (text === '?') index++;
        return text;
      }
      index += path ? 2 : 1;
      const value = args[index];
      if (!this.#isMarked(value)) return text;
      args[index] = value.slice(this.#mark.length + 1);
      // With no path, Prisma would match a JSON string with its quotes.
      const operand = column + (path ?? (wholeJson ? `->>'$'` : ''));
      return `(${not ?? ''}${sqliteDialect.matches(operand, '?', value[this.#mark.length] === 'i')})`;
    });
    if (args.some((value) => this.#isMarked(value))) throw new Error('Prisma wrote a text filter in an unknown form.');
    return { ...query, sql, args };
  }

  #isMarked(value: unknown): value is string {
    return typeof value === 'string' && value.startsWith(this.#mark);
  }
}

/** `increment` and its kin would work on doubles. */
function calculateExactly(query: SqlQuery): SqlQuery {
  let index = -1;
  const sql = query.sql.replace(ARITHMETIC, (text, column?: string, operator?: string) => {
    if (!text.startsWith('`')) index++;
    if (column === undefined || query.argTypes[index]?.scalarType !== 'decimal') return text;
    return `= rowhouse_calculate(${column}, '${operator as string}', ?)`;
  });
  return { ...query, sql };
}

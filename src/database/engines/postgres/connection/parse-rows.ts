import pg from 'pg';
import type { Row } from '../../../../project/untyped-client.js';
import type { CommandResult } from './batch.js';

const { INT8, JSON, JSONB }: Record<'INT8' | 'JSON' | 'JSONB', number> = pg.types.builtins;
const defaultParserOf = pg.types.getTypeParser as (type: number) => (text: string) => unknown;

/**
 * Turns the text of a result into rows of JavaScript values, for SQL that does not come through Prisma. It uses the
 * parsers of `pg`, except where the `Sql` interface promises the same on every engine: a 64-bit integer is a number, or
 * a bigint if a number cannot hold it exactly, and JSON stays text.
 */
export function parseRows({ fields, rows }: CommandResult): Row[] {
  const columns = fields.map(({ name, dataTypeID }) => ({ name, parse: parserOf(dataTypeID) }));
  return rows.map((cells) => {
    const row: Row = {};
    columns.forEach(({ name, parse }, index) => {
      const text = cells[index] ?? null;
      row[name] = text === null ? null : parse(text);
    });
    return row;
  });
}

function parserOf(type: number): (text: string) => unknown {
  if (type === INT8) return (text) => (Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text));
  return type === JSON || type === JSONB ? String : defaultParserOf(type);
}

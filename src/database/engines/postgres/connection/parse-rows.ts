import pg from 'pg';
import type { Row } from '../../../../project/untyped-client.js';
import type { Answer } from './batch.js';

const { INT8, JSON, JSONB }: Record<'INT8' | 'JSON' | 'JSONB', number> = pg.types.builtins;
const stockParserOf = pg.types.getTypeParser as (type: number) => (text: string) => unknown;

/** The rows of Rowhouse's own SQL, typed as `Sql` promises. */
export function ownRows({ fields, rows }: Answer): Row[] {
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
  return type === JSON || type === JSONB ? String : stockParserOf(type);
}

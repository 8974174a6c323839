import { PrismaPg } from '@prisma/adapter-pg';
import type { DriverAdapterError, SqlDriverAdapter, SqlQuery, SqlResultSet } from '@prisma/driver-adapter-utils';
import pg from 'pg';
import { instantOf, isoText } from '../../../sql/stored-time.js';
import { isSymbol, nameOf, tokenize } from '../../../sql/tokens.js';
import type { Answer } from './batch.js';
import { postgresSyntax } from '../dialect/postgres-syntax.js';

type Send = (values: unknown[]) => Promise<Answer>;
type Parser = (text: string) => unknown;

interface Request {
  readonly values: unknown[];
  readonly types: { getTypeParser(oid: number, format: 'text'): Parser };
}

export function countOf({ tag }: Answer): number {
  return Number(/ (\d+)$/.exec(tag)?.[1] ?? 0);
}

/**
 * Prisma's own adapter, for its conversion of arguments, rows and errors, which it does not export. It is given a pool
 * that opens nothing. Each wire has its own, and so it serves one call at a time.
 */
export class StockAdapter {
  #adapter: SqlDriverAdapter | undefined;
  #send: Send | undefined;
  #failure: unknown;

  async query(query: SqlQuery, send: Send): Promise<SqlResultSet> {
    this.#send = send;
    return (this.#adapter ?? (await this.#connect())).queryRaw(query).catch(this.#addColumns);
  }

  async execute(query: SqlQuery, send: Send): Promise<number> {
    this.#send = send;
    return (this.#adapter ?? (await this.#connect())).executeRaw(query).catch(this.#addColumns);
  }

  /** Throws the server's error as the adapter would. */
  async rethrow(error: unknown): Promise<never> {
    await this.execute({ sql: '', args: [], argTypes: [] }, () => Promise.reject(error as Error));
    throw error;
  }

  /** The adapter keeps only a unique key's name, which need not tell its columns. */
  readonly #addColumns = (error: unknown): never => {
    const failure = this.#failure;
    this.#failure = undefined;
    const columns = failure instanceof pg.DatabaseError && failure.code === '23505' && columnsOf(failure.detail ?? '');
    if (columns) Object.assign((error as DriverAdapterError).cause, { columns });
    throw error;
  };

  async #connect(): Promise<SqlDriverAdapter> {
    const pool = Object.assign(new pg.Pool(), { query: (request: Request) => this.#answer(request) });
    return (this.#adapter = await new PrismaPg(pool).connect());
  }

  async #answer({ values, types }: Request): Promise<unknown> {
    const send = this.#send;
    this.#send = undefined;
    if (!send) throw new Error('A connection runs one call at a time.');
    const answer = await send(values).catch((error: unknown) => {
      this.#failure = error;
      throw error;
    });
    const parsers = answer.fields.map(({ dataTypeID }) =>
      mendTimes(dataTypeID, types.getTypeParser(dataTypeID, 'text')),
    );
    const rows = answer.rows.map((row) => row.map((text, index) => (text === null ? null : parsers[index]?.(text))));
    return { fields: answer.fields, rows, rowCount: countOf(answer) };
  }
}

const { DATE, TIMESTAMP, TIMESTAMPTZ, TIMETZ }: Record<string, number> = pg.types.builtins;

/** The adapter drops the zone of a time of day, and cannot read a year before 1 or after 9999. */
function mendTimes(type: number, parse: Parser): Parser {
  if (type === TIMETZ) return (text) => isoText(instantOf(text))?.slice(11, -1);
  if (type !== DATE && type !== TIMESTAMP && type !== TIMESTAMPTZ) return parse;
  return (text) => (text[4] === '-' && !text.endsWith('BC') ? parse(text) : (isoText(instantOf(text)) ?? parse(text)));
}

/** Reads `Key (a, "B")=(…`. A key on an expression has no plain list, and gives nothing. */
function columnsOf(detail: string): string[] | undefined {
  const tokens = tokenize(/\((.*?)\)=\(/s.exec(detail)?.[1] ?? '', postgresSyntax).filter(
    (token) => !isSymbol(token, ','),
  );
  const names = tokens.flatMap((token) => nameOf(token) ?? []);
  return names.length > 0 && names.length === tokens.length ? names : undefined;
}

import { PrismaPg } from '@prisma/adapter-pg';
import type { DriverAdapterError, SqlDriverAdapter, SqlQuery, SqlResultSet } from '@prisma/driver-adapter-utils';
import pg from 'pg';
import { instantOf, isoText } from '../../../sql/stored-time.js';
import { isSymbol, identifierOf, tokenize } from '../../../sql/tokens.js';
import { postgresSyntax } from '../dialect/postgres-syntax.js';
import { rowCountOf, type CommandResult } from './batch.js';

/** Runs the statement with the values that the adapter has converted. */
type Send = (values: unknown[]) => Promise<CommandResult>;
type Parser = (text: string) => unknown;

/** What the adapter passes to its pool's `query`. */
interface PoolQuery {
  readonly values: unknown[];
  readonly types: { getTypeParser(oid: number, format: 'text'): Parser };
}

/**
 * Converts arguments, rows and errors between Prisma and PostgreSQL exactly as `@prisma/adapter-pg` does. That package
 * does not export its conversions, so this runs the adapter itself, over a `pg.Pool` that never connects: the pool's
 * `query` is replaced by one that calls the `send` function of the call in progress. It serves one call at a time.
 */
export class PrismaConverter {
  #adapter: SqlDriverAdapter | undefined;
  #send: Send | undefined;
  /** The error of the last `send`, as it was before the adapter converted it. */
  #failure: unknown;

  async query(query: SqlQuery, send: Send): Promise<SqlResultSet> {
    this.#send = send;
    return (this.#adapter ?? (await this.#connect())).queryRaw(query).catch(this.#addColumns);
  }

  async execute(query: SqlQuery, send: Send): Promise<number> {
    this.#send = send;
    return (this.#adapter ?? (await this.#connect())).executeRaw(query).catch(this.#addColumns);
  }

  /** Throws a server's error in the adapter's form, by having the adapter run a statement that fails with it. */
  async rethrow(error: unknown): Promise<never> {
    await this.execute({ sql: '', args: [], argTypes: [] }, () => Promise.reject(error as Error));
    throw error;
  }

  /**
   * Adds the columns to the error for a unique violation, from the server's detail message. The adapter keeps only the
   * constraint's name, which an app may have chosen freely.
   */
  readonly #addColumns = (error: unknown): never => {
    const failure = this.#failure;
    this.#failure = undefined;
    const columns = failure instanceof pg.DatabaseError && failure.code === '23505' && columnsOf(failure.detail ?? '');
    if (columns) Object.assign((error as DriverAdapterError).cause, { columns });
    throw error;
  };

  async #connect(): Promise<SqlDriverAdapter> {
    const pool = Object.assign(new pg.Pool(), { query: (query: PoolQuery) => this.#runPoolQuery(query) });
    return (this.#adapter = await new PrismaPg(pool).connect());
  }

  async #runPoolQuery({ values, types }: PoolQuery): Promise<unknown> {
    const send = this.#send;
    this.#send = undefined;
    if (!send) throw new Error('A connection runs one call at a time.');
    const result = await send(values).catch((error: unknown) => {
      this.#failure = error;
      throw error;
    });
    const parsers = result.fields.map(({ dataTypeID }) =>
      withTimeFixes(dataTypeID, types.getTypeParser(dataTypeID, 'text')),
    );
    const rows = result.rows.map((row) => row.map((text, index) => (text === null ? null : parsers[index]?.(text))));
    return { fields: result.fields, rows, rowCount: rowCountOf(result) };
  }
}

const { DATE, TIMESTAMP, TIMESTAMPTZ, TIMETZ }: Record<string, number> = pg.types.builtins;

/**
 * Replaces the adapter's parser where it gets a time wrong: it drops the zone of a time of day, and cannot read a year
 * before 1 or after 9999.
 */
function withTimeFixes(type: number, parse: Parser): Parser {
  if (type === TIMETZ) return (text) => isoText(instantOf(text))?.slice(11, -1);
  if (type !== DATE && type !== TIMESTAMP && type !== TIMESTAMPTZ) return parse;
  return (text) => (text[4] === '-' && !text.endsWith('BC') ? parse(text) : (isoText(instantOf(text)) ?? parse(text)));
}

/**
 * The columns in a message such as `Key (a, "B")=(1, 2) already exists`, or undefined if the key is on an expression.
 */
function columnsOf(detail: string): string[] | undefined {
  const tokens = tokenize(/\((.*?)\)=\(/s.exec(detail)?.[1] ?? '', postgresSyntax).filter(
    (token) => !isSymbol(token, ','),
  );
  const names = tokens.flatMap((token) => identifierOf(token) ?? []);
  return names.length > 0 && names.length === tokens.length ? names : undefined;
}

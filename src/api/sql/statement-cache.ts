import { dialectOf } from '../../database/engines/registry.js';
import type { Session } from '../../database/session.js';
import type { ApiValue } from '../../database/sql/dialect.js';
import type { ParentRows, ReadPlan, ReadResult } from '../read/read-plan.js';
import { compileRead, type CompiledRead } from './compile-read.js';
import { ParameterSources } from './parameters.js';
import { createDecoder, type ResultDecoder } from './result-decoder.js';
import { statementKey } from './statement-key.js';

/** How many statements one read keeps. Variables and rules can change its filter, order or page size each time. */
const MAX_STATEMENTS = 16;
/** A statement with a longer key is run but not kept, so that a huge filter cannot hold on to memory. */
const MAX_KEY_LENGTH = 4000;

/**
 * The SQL statements of one prepared read, and the last stop of a query before the session. Requests of all tenants
 * share it, so it holds SQL text and never a value from a filter, a cursor or a row.
 */
export class StatementCache {
  readonly #statements = new Map<string, CompiledRead & { decode: ResultDecoder }>();

  /**
   * Runs a plan as one statement, which is compiled only if no earlier plan had the same key. Returns one result for
   * each of `parents`, or without them, a list of one result.
   */
  run(plan: ReadPlan, session: Session, parents?: ParentRows): Promise<ReadResult[]> {
    const sources = new ParameterSources();
    const key = session.provider + statementKey(plan, parents, sources);
    const dialect = dialectOf(session);
    let statement = this.#statements.get(key);
    if (!statement) {
      statement = { ...compileRead(plan, parents, sources, dialect), decode: createDecoder(plan.read, dialect) };
      if (this.#statements.size >= MAX_STATEMENTS) this.#statements.clear();
      if (key.length <= MAX_KEY_LENGTH) this.#statements.set(key, statement);
    }
    const { sql, parameters, decode } = statement;
    const values = parameters.map((parameter) => sources.valueOf(parameter, dialect));
    return session.readText(sql, values).then((text) => {
      const parsed = JSON.parse(text ?? 'null') as ApiValue;
      return (parents ? (parsed as ApiValue[]) : [parsed]).map((result) => decode(result, plan.criteria));
    });
  }
}

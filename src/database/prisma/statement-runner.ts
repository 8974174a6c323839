import type { SqlQuery, SqlResultSet } from '@prisma/driver-adapter-utils';
import type { Model } from '../../project/model.js';
import type { Connection } from '../engines/driver.js';
import { engines } from '../engines/registry.js';
import type { RowChange } from '../session.js';
import type { ConnectionProvider } from '../units/transaction.js';
import type { StatementRunner } from './binding.js';
import type { Insert } from './insert-rows.js';
import { refuseUnsafeSplit } from './long-lists.js';
import { unmarkRaw } from './raw-sql.js';
import type { SharedPrisma } from './shared-prisma.js';

/**
 * Makes the object that takes the SQL that Prisma has compiled and runs it on one of `connections`. On the way, an
 * app's raw SQL is checked by the engine, and a write is made to return its rows if subscribers or `insert` need them.
 *
 * `insert` is given when the statements are those of one `Session.insert`.
 */
export function createStatementRunner(
  prisma: SharedPrisma,
  connections: ConnectionProvider,
  session: { isWatched(model: Model): boolean },
  insert: Insert | undefined,
): StatementRunner {
  const { valueLimits, afterInsert } = engines[prisma.provider].prisma;

  /**
   * `send` runs the statement as Prisma asked. If rows are captured instead, `fromRows` makes Prisma's result of them.
   */
  function run<Result>(
    query: SqlQuery,
    send: (connection: Connection, query: SqlQuery) => Promise<Result>,
    fromRows: (result: SqlResultSet) => Result,
  ): Promise<Result> {
    refuseUnsafeSplit(query, valueLimits);
    return connections.withConnection(async (connection) => {
      const raw = unmarkRaw(query.sql);
      if (raw !== undefined) return send(connection, { ...query, sql: await connection.admitRaw(raw) });

      // Prisma's writes always run in a transaction, and only a transaction has `changes`.
      const { changes } = connections;
      const write = changes && prisma.capture.recognise(query.sql);
      if (!changes || !write) return send(connection, query);

      const exact = insert?.restoreValues(query) ?? query;
      const watched = session.isWatched(write.model);
      const fields = watched ? [...write.model.fields.values()] : (insert?.fields ?? []);
      const captured: RowChange[] = [];
      const result =
        fields.length > 0
          ? fromRows(await prisma.capture.run(connection, exact, write, captured, fields))
          : await send(connection, exact);
      for (const change of captured) {
        if (watched) changes.push(change);
        insert?.created.push(change);
      }
      if (write.kind === 'CREATED' && afterInsert) await afterInsert(connection, write.model, query.sql);
      return result;
    });
  }

  return {
    queryRaw: (query) =>
      run(
        query,
        (connection, statement) => connection.prismaQuery(statement),
        (result) => result,
      ),
    executeRaw: (query) =>
      run(
        query,
        (connection, statement) => connection.prismaExecute(statement),
        ({ rows }) => rows.length,
      ),
  };
}

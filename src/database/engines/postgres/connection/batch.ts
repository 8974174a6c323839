// Why Rowhouse writes protocol messages itself, and does not use the `pipeline` option of `pg` (tried with 8.23.1):
//
// - `pg` ends every query with a Sync message, so each is a transaction of its own. A tenant's search path, which is
//   set for one transaction, is then gone before the tenant's statement runs. An INSERT also still commits after a
//   failed BEGIN or setting before it, or a failed check after it. One Sync for the whole batch prevents all of these.
// - BEGIN and COMMIT around every read would restore that, behind PgBouncer too, and still in one round trip. But a
//   small read of a tenant that is a schema then took 2.9 times the CPU time in Node, and 2.1 times in the server.
// - `pg` has no way to close a prepared statement, so their number has no bound, and it goes on using their names after
//   DISCARD ALL. It has no limit on the size of a result, and `end()` waits for a statement that hangs.
// - In pipeline mode `pg` refuses custom query classes such as `Batch`, so the two cannot be combined.

import pg from 'pg';

/** One SQL statement in a batch. */
export interface Command {
  readonly text: string;
  readonly values?: readonly unknown[];
  /** Keeps the statement prepared on the socket under this key, so that the server parses it only once. */
  readonly prepareAs?: string | undefined;
  /**
   * Marks the one command of the batch whose result the caller reads. `rows` collects its rows, and `columns` also asks
   * the server for their names and types. The rows of the other commands are thrown away.
   */
  readonly returns?: 'rows' | 'columns';
  /**
   * Another statement, which the server parses before this command and does not run. Parsing locks the tables that it
   * names, so this command can find out which those are from `pg_locks`.
   */
  readonly parseFirst?: string;
}

/** The result of the command that has `returns`. Every value is in PostgreSQL's text format. */
export interface CommandResult {
  readonly fields: readonly pg.FieldDef[];
  readonly rows: (string | null)[][];
  /** The server's summary of what the command did, such as `INSERT 0 1`. */
  readonly tag: string;
}

/** A command that is ready to be written to one particular socket. */
export interface EncodedCommand {
  readonly command: Command;
  /** The name of its prepared statement. It is empty for a statement that the server does not keep. */
  readonly name: string;
  /** Whether the server has the statement from an earlier batch, so that its text need not be sent. */
  readonly parsed: boolean;
  readonly values: (Buffer | string | null)[];
}

// `pg` exports this function, but neither documents nor types it.
const { utils } = pg as unknown as { utils: { prepareValue(value: unknown): Buffer | string | null } };

/** Converts a command's parameters as `pg` does for its own queries. */
export function encodeValues({ values = [] }: Command): EncodedCommand['values'] {
  return values.map((value) => utils.prepareValue(value));
}

/** How many rows the command returned or changed. */
export function rowCountOf({ tag }: CommandResult): number {
  return Number(/ (\d+)$/.exec(tag)?.[1] ?? 0);
}

/**
 * Several commands that go to the server in one round trip, or one script, which is SQL text that may hold several
 * statements and has no parameters. The first command that fails stops the rest. If no transaction is open, the
 * commands share an implicit one, so a failure also undoes those before it.
 *
 * It is a custom query class for `pg.Client.query`: `pg` calls `submit` to write it, and the `handle…` methods with
 * each message of the server's reply.
 */
export class Batch implements pg.Submittable, CommandResult {
  fields: readonly pg.FieldDef[] = [];
  readonly rows: (string | null)[][] = [];
  tag = '';
  error: Error | undefined;
  /** How many commands have succeeded, which is also the index of the one that the server is answering. */
  completed = 0;
  readonly #commands: readonly EncodedCommand[] | string;
  readonly #statementsToClose: readonly string[];
  readonly #resultIndex: number;

  /** `statementsToClose` names prepared statements that the server can free before it runs the commands. */
  constructor(commands: readonly EncodedCommand[] | string, statementsToClose: readonly string[] = []) {
    this.#commands = commands;
    this.#statementsToClose = statementsToClose;
    this.#resultIndex = typeof commands === 'string' ? -1 : commands.findIndex(({ command }) => command.returns);
  }

  submit(connection: pg.Connection): void {
    if (typeof this.#commands === 'string') {
      connection.query(this.#commands);
      return;
    }
    connection.stream.cork();
    for (const name of this.#statementsToClose) connection.close({ type: 'S', name }, true);
    for (const { command, name, parsed, values } of this.#commands) {
      if (command.parseFirst) connection.parse({ name: '', text: command.parseFirst, types: [] }, true);
      if (!parsed) connection.parse({ name, text: command.text, types: [] }, true);
      connection.bind({ statement: name, values }, true);
      if (command.returns === 'columns') connection.describe({ type: 'P' }, true);
      connection.execute({}, true);
    }
    connection.sync();
    connection.stream.uncork();
  }

  handleRowDescription({ fields }: { fields: pg.FieldDef[] }): void {
    this.fields = fields;
  }

  handleDataRow({ fields }: { fields: (string | null)[] }): void {
    if (this.completed === this.#resultIndex) this.rows.push(fields);
  }

  handleCommandComplete({ text }: { text: string }): void {
    if (this.completed++ === this.#resultIndex) this.tag = text;
  }

  handleEmptyQuery(): void {
    this.completed += 1;
  }

  handleError(error: Error): void {
    this.error ??= error;
  }

  handleCopyInResponse(connection: pg.Connection & { sendCopyFail(message: string): void }): void {
    connection.sendCopyFail('Rowhouse has no input for COPY FROM STDIN.');
    // The server ignored the batch's Sync, since it arrived during the copy, and will not finish without another.
    if (typeof this.#commands !== 'string') connection.sync();
  }

  handleCopyData(): void {
    // The output of COPY TO STDOUT has nowhere to go.
  }

  handleReadyForQuery(): void {
    // `pg` does not call this after an error, so `PostgresSocket` listens for the end of the reply itself.
  }
}

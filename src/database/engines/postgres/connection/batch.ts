import pg from 'pg';

export interface Command {
  readonly text: string;
  readonly values?: readonly unknown[];
  /** Keeps it prepared under this key. */
  readonly keepAs?: string | undefined;
  /** `rows` keeps its rows, and `columns` their names and types too. One command of a batch may have this. */
  readonly wants?: 'rows' | 'columns';
  /** A statement that the server parses first, which locks the tables that it names, and does not run. */
  readonly parseFirst?: string;
}

export interface Answer {
  readonly fields: readonly pg.FieldDef[];
  readonly rows: (string | null)[][];
  /** The tag of the command that `wants` something, such as `INSERT 0 1`. */
  readonly tag: string;
}

/** A command with its statement's name, which is empty for one that is not kept. */
export interface Step {
  readonly command: Command;
  readonly name: string;
  readonly parsed: boolean;
  readonly values: (Buffer | string | null)[];
}

const { utils } = pg as unknown as { utils: { prepareValue(value: unknown): Buffer | string | null } };

export function encodeValues({ values = [] }: Command): Step['values'] {
  return values.map((value) => utils.prepareValue(value));
}

/**
 * Commands that travel in one round trip, or a script. Outside a transaction they share an implicit one, and the first
 * that fails stops the rest. `pg` calls the `handle` methods with the server's messages.
 */
export class Batch implements pg.Submittable, Answer {
  fields: readonly pg.FieldDef[] = [];
  readonly rows: (string | null)[][] = [];
  tag = '';
  error: Error | undefined;
  /** How many commands have succeeded. */
  completed = 0;
  readonly #steps: readonly Step[] | string;
  readonly #closing: readonly string[];
  readonly #wanted: number;

  /** `closing` names prepared statements to let go of. */
  constructor(steps: readonly Step[] | string, closing: readonly string[] = []) {
    this.#steps = steps;
    this.#closing = closing;
    this.#wanted = typeof steps === 'string' ? -1 : steps.findIndex(({ command }) => command.wants);
  }

  submit(connection: pg.Connection): void {
    if (typeof this.#steps === 'string') {
      connection.query(this.#steps);
      return;
    }
    connection.stream.cork();
    for (const name of this.#closing) connection.close({ type: 'S', name }, true);
    for (const { command, name, parsed, values } of this.#steps) {
      if (command.parseFirst) connection.parse({ name: '', text: command.parseFirst, types: [] }, true);
      if (!parsed) connection.parse({ name, text: command.text, types: [] }, true);
      connection.bind({ statement: name, values }, true);
      if (command.wants === 'columns') connection.describe({ type: 'P' }, true);
      connection.execute({}, true);
    }
    connection.sync();
    connection.stream.uncork();
  }

  handleRowDescription({ fields }: { fields: pg.FieldDef[] }): void {
    this.fields = fields;
  }

  handleDataRow({ fields }: { fields: (string | null)[] }): void {
    if (this.completed === this.#wanted) this.rows.push(fields);
  }

  handleCommandComplete({ text }: { text: string }): void {
    if (this.completed++ === this.#wanted) this.tag = text;
  }

  handleEmptyQuery(): void {
    this.completed += 1;
  }

  handleError(error: Error): void {
    this.error ??= error;
  }

  handleCopyInResponse(connection: pg.Connection & { sendCopyFail(message: string): void }): void {
    connection.sendCopyFail('Rowhouse has no input for COPY FROM STDIN.');
    // The server ignores a Sync that arrives during a copy.
    if (typeof this.#steps !== 'string') connection.sync();
  }

  handleCopyData(): void {
    // The output of COPY TO STDOUT has nowhere to go.
  }

  handleReadyForQuery(): void {
    // `pg` skips this after an error, so the wire listens for the end itself.
  }
}

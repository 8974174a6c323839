import type { DriverOptions } from '../../driver.js';
import { parseStatements } from '../../../sql/statements.js';
import { isWord } from '../../../sql/tokens.js';
import type { Answer, Command } from './batch.js';
import { outageOf, unavailable } from './outages.js';
import type { Lease } from './server-pools.js';
import { clearingCommands, localCommand, setStatements, type SessionSettings } from './session-settings.js';
import type { TableGuard } from '../isolation/table-guard.js';
import type { Wire } from './postgres-socket.js';
import { postgresSyntax } from '../dialect/postgres-syntax.js';

/** How long past the statement timeout a server may stay silent before it is taken for dead. */
export const GRACE_MS = 2000;

export interface PipelineOptions extends Pick<DriverOptions, 'subject' | 'statementTimeout' | 'transactionTimeout'> {
  /** Whether the timeouts apply. */
  readonly timed: boolean;
  /** What each transaction sets for itself, where the session is not this placement's alone. */
  readonly local: { readonly settings: SessionSettings; readonly commands: readonly Command[] } | undefined;
  /** Checks each statement, where the search path leads to tables that are not this placement's. */
  readonly guard: TableGuard | undefined;
}

export function localOf(settings: SessionSettings, pooled: boolean, shared: boolean): PipelineOptions['local'] {
  return { settings, commands: [...(shared ? clearingCommands(pooled) : []), localCommand(settings, !pooled)] };
}

/**
 * Sends statements down a leased wire. What needs no answer of its own (BEGIN, the placement's settings, savepoints)
 * waits and travels with the next statement. An outage is thrown as a `RowhouseError`, and any other error as it came.
 */
export class Pipeline {
  /** Whether the session may have been changed, and so must be reset before another lease. */
  dirty = false;
  readonly #lease: Lease;
  readonly #wire: Wire;
  readonly #options: PipelineOptions;
  /** BEGIN and what goes with it, until they are sent. */
  #opening: readonly Command[] = [];
  #deferred: string[] = [];
  #deadline = Infinity;
  #released = false;

  constructor(lease: Lease, options: PipelineOptions) {
    this.#lease = lease;
    this.#wire = lease.link.wire;
    this.#options = options;
  }

  get inTransaction(): boolean {
    return this.#opening.length > 0 || this.#wire.status !== 'I';
  }

  begin(opening: readonly Command[]): void {
    if (this.inTransaction) throw new Error('A transaction is open already.');
    this.#opening = opening;
    this.#deadline = this.#options.timed ? performance.now() + this.#options.transactionTimeout : Infinity;
  }

  defer(sql: string): void {
    const name = /^ROLLBACK TO (?:SAVEPOINT )?(\S+)$/.exec(sql)?.[1];
    // What came since the savepoint is undone anyway, and in a failed transaction it would stop the rollback.
    if (name) this.#deferred.length = this.#deferred.lastIndexOf(`SAVEPOINT ${name}`) + 1;
    this.#deferred.push(sql);
  }

  send(command: Command, after: readonly Command[] = []): Promise<Answer> {
    const { guard } = this.#options;
    if (!guard) return this.#send([command, ...after]);
    const prepared = command.keepAs !== undefined && this.#wire.isPrepared(command.keepAs);
    return this.#send([...guard.aroundCommand(command, { prepared, alone: !this.inTransaction }), ...after]);
  }

  #send(commands: readonly Command[]): Promise<Answer> {
    const { local } = this.#options;
    const settings = local && this.#wire.status === 'I' ? local.commands : [];
    if (settings.length === 0 && this.#opening.length + this.#deferred.length === 0) return this.sendAlone(commands);
    const [begin, ...rest] = this.#opening;
    const deferred = this.#deferred.map((text) => ({ text }));
    return this.sendAlone([...(begin ? [begin] : []), ...settings, ...rest, ...deferred, ...commands]);
  }

  async script(sql: string): Promise<void> {
    if (this.#opening.length + this.#deferred.length > 0) await this.#send([]);
    const { local } = this.#options;
    await this.sendAlone(local ? withSettings(sql, local.settings, this.#wire.status === 'I') : sql);
  }

  /** Sends this and nothing else, as a statement that cannot run in a transaction needs. */
  async sendAlone(commands: readonly Command[] | string): Promise<Answer> {
    const { subject, timed, statementTimeout, transactionTimeout } = this.#options;
    if (this.#released) throw new Error('The connection has been given back.');
    if (this.inTransaction && performance.now() > this.#deadline) {
      throw unavailable(subject, `rolled back a transaction that ran for over ${transactionTimeout} ms`);
    }
    this.#opening = [];
    this.#deferred = [];
    try {
      return await this.#wire.run(commands, timed ? statementTimeout + GRACE_MS : 0);
    } catch (error) {
      throw outageOf(subject, error) ?? error;
    }
  }

  async commit(): Promise<void> {
    if (!this.inTransaction) throw new Error('There is no transaction to commit.');
    if (this.#wire.status === 'I') return this.rollBack();
    while (this.#deferred.at(-1)?.startsWith('RELEASE ')) this.#deferred.pop();
    const alive = !this.#wire.broken;
    try {
      const { tag } = await this.#send([
        ...(this.#options.guard?.beforeCommit() ?? []),
        { text: 'COMMIT', wants: 'rows' },
      ]);
      // PostgreSQL answers the COMMIT of a failed transaction with ROLLBACK, and no error.
      if (tag !== 'COMMIT') throw new Error('A statement in the transaction failed, so it was rolled back.');
    } catch (error) {
      if (!alive || !this.#wire.broken) throw error;
      const fault = 'was lost during the commit, so the change may or may not have been saved';
      throw unavailable(this.#options.subject, fault, error);
    } finally {
      this.#deadline = Infinity;
    }
  }

  async rollBack(): Promise<void> {
    this.#opening = [];
    this.#deferred = [];
    this.#deadline = Infinity;
    if (this.#wire.status !== 'I') await this.sendAlone('ROLLBACK');
  }

  /** The lease ends only when the session is as it was found. If it cannot be made so, the connection is closed. */
  release(): void {
    if (this.#released) return;
    this.#released = true;
    if (this.#wire.busy || (this.#wire.status === 'I' && !this.dirty)) {
      this.#lease.end(!this.#wire.busy);
      return;
    }
    this.#reset().then(
      () => this.#lease.end(true),
      () => this.#lease.end(false),
    );
  }

  async #reset(): Promise<void> {
    const patience = this.#options.statementTimeout + GRACE_MS;
    if (this.#wire.status !== 'I') await this.#wire.run('ROLLBACK', patience);
    if (!this.dirty) return;
    this.#wire.forgetPrepared();
    await this.#wire.run('DISCARD ALL', patience);
  }
}

/** Local settings end with their transaction, so a script needs them again after each that it ends. */
function withSettings(script: string, settings: SessionSettings, atStart: boolean): string {
  const set = setStatements(settings, 'LOCAL');
  const statements = parseStatements(script, postgresSyntax).flatMap(({ text, tokens }, index, all) => {
    const ends = isWord(tokens[0], 'commit', 'end', 'rollback', 'abort') && index < all.length - 1;
    return ends ? [text, ...set] : [text];
  });
  return [...(atStart ? set : []), ...statements].join(';\n');
}

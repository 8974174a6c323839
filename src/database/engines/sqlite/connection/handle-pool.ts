import type { PoolStats } from '../../../pool/pool.js';
import type { Purpose } from '../../driver.js';
import { Semaphore } from './semaphore.js';
import { SqliteHandle } from './sqlite-handle.js';
import { SqliteOutage } from './sqlite-errors.js';

const IDLE_MS = 60_000;
const SWEEP_MS = 1000;
/** Closing a file may sync it, so only a few are closed at a time. */
const CLOSED_PER_SWEEP = 25;

/**
 * An engine's handles, of which at most `limit` are open. A statement runs synchronously, so outside a transaction it
 * needs a handle only for that instant, and one is always left for that. Whoever keeps one longer reserves it first.
 */
export class HandlePool {
  readonly #limit: number;
  readonly #taken = new Set<SqliteHandle>();
  /** The least recently used comes first. */
  readonly #idle = new Set<SqliteHandle>();
  readonly #byFile = new Map<string, SqliteHandle[]>();
  readonly #reservations = new Semaphore();
  readonly #sweeper = setInterval(() => this.#sweep(), SWEEP_MS).unref();
  #closed = false;

  constructor(limit: number) {
    this.#limit = Math.max(limit, 2);
  }

  /** Maintenance may wait for a writer, and a holder for a second handle, so each leaves room for the next. */
  async reserve(purpose: Purpose, holding: boolean, milliseconds: number): Promise<void> {
    const share = holding ? 1 : purpose === 'maintenance' ? 0.5 : 0.75;
    const limit = Math.max(1, Math.floor((this.#limit - 1) * share));
    if (!(await this.#reservations.enter(limit, milliseconds))) throw new SqliteOutage('crowded');
  }

  unreserve(): void {
    this.#reservations.leave();
  }

  take(file: string): SqliteHandle {
    if (this.#closed) throw new SqliteOutage('closed');
    let handle = this.#byFile.get(file)?.find((open) => this.#idle.has(open));
    if (handle && !handle.isInPlace()) {
      this.disconnect(file);
      handle = undefined;
    }
    handle ??= this.#open(file);
    this.#idle.delete(handle);
    this.#taken.add(handle);
    return handle;
  }

  give(handle: SqliteHandle): void {
    if (!this.#taken.delete(handle)) return;
    if (handle.spent || handle.database.inTransaction) {
      this.#close(handle);
      return;
    }
    handle.lastUsed = performance.now();
    this.#idle.add(handle);
  }

  /** Closes a file's handles, each as soon as it is idle. */
  disconnect(file: string): void {
    for (const handle of this.#byFile.get(file) ?? []) {
      handle.spent = true;
      if (this.#idle.has(handle)) this.#close(handle);
    }
  }

  stats(): PoolStats {
    const { waiting } = this.#reservations;
    return { budget: this.#limit, used: this.#taken.size, idle: this.#idle.size, waiting };
  }

  /** Open transactions are rolled back. */
  close(): void {
    this.#closed = true;
    clearInterval(this.#sweeper);
    for (const handle of [...this.#taken, ...this.#idle]) this.#close(handle);
    this.#taken.clear();
  }

  #open(file: string): SqliteHandle {
    if (this.#taken.size + this.#idle.size >= this.#limit) {
      const [oldest] = this.#idle;
      if (!oldest) throw new SqliteOutage('crowded');
      this.#close(oldest);
    }
    const handle = new SqliteHandle(file);
    this.#byFile.set(file, [...(this.#byFile.get(file) ?? []), handle]);
    return handle;
  }

  #close(handle: SqliteHandle): void {
    const others = this.#byFile.get(handle.file)?.filter((open) => open !== handle) ?? [];
    if (others.length > 0) this.#byFile.set(handle.file, others);
    else this.#byFile.delete(handle.file);
    this.#idle.delete(handle);
    handle.database.close();
  }

  #sweep(): void {
    const before = performance.now() - IDLE_MS;
    let closed = 0;
    for (const handle of this.#idle) {
      if (handle.lastUsed > before || ++closed > CLOSED_PER_SWEEP) return;
      this.#close(handle);
    }
  }
}

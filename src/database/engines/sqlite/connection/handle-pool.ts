import type { PoolStats } from '../../../pool/pool.js';
import type { Purpose } from '../../driver.js';
import { Semaphore } from './semaphore.js';
import { SqliteOutage } from './sqlite-errors.js';
import { SqliteHandle } from './sqlite-handle.js';

/** A handle that has been idle for this long is closed. */
const IDLE_MS = 60_000;
const SWEEP_MS = 1000;
/** Closing a handle may sync its file, which blocks the event loop, so each sweep closes only a few. */
const CLOSED_PER_SWEEP = 25;

/**
 * The open handles of all of a driver's files. At most `limit` are open, and the least recently used idle one is closed
 * to make room for another.
 *
 * A statement runs synchronously, so outside a transaction it needs a handle only for that instant. Whoever keeps one
 * across an `await` must `reserve` first. Reservations never take the last handle, so `acquire` never has to wait.
 */
export class HandlePool {
  readonly #limit: number;
  readonly #inUse = new Set<SqliteHandle>();
  /** The least recently used comes first. */
  readonly #idle = new Set<SqliteHandle>();
  readonly #byFile = new Map<string, SqliteHandle[]>();
  readonly #reservations = new Semaphore();
  readonly #sweeper = setInterval(() => this.#sweep(), SWEEP_MS).unref();
  #closed = false;

  constructor(limit: number) {
    this.#limit = Math.max(limit, 2);
  }

  /**
   * Waits for the right to keep a handle, and throws after `timeout` milliseconds. On success, `unreserve` must follow.
   *
   * Each kind of caller may fill only a share of the pool, which prevents deadlock. Maintenance keeps a handle while it
   * waits for a writer, so it stops at half and leaves room for writers. A writer may need a second connection before
   * it can finish, so writers stop at three quarters and leave room for a caller that is already `holding` one.
   */
  async reserve(purpose: Purpose, holding: boolean, timeout: number): Promise<void> {
    const share = holding ? 1 : purpose === 'maintenance' ? 0.5 : 0.75;
    const limit = Math.max(1, Math.floor((this.#limit - 1) * share));
    if (!(await this.#reservations.acquire(limit, timeout))) throw new SqliteOutage('crowded');
  }

  unreserve(): void {
    this.#reservations.release();
  }

  /** Returns an idle handle on the file, or opens one. `release` must follow. */
  acquire(file: string): SqliteHandle {
    if (this.#closed) throw new SqliteOutage('closed');
    let handle = this.#byFile.get(file)?.find((open) => this.#idle.has(open));
    if (handle && !handle.isInPlace()) {
      this.disconnect(file);
      handle = undefined;
    }
    handle ??= this.#open(file);
    this.#idle.delete(handle);
    this.#inUse.add(handle);
    return handle;
  }

  /** Takes a handle back. One that is still in a transaction is closed, which rolls the transaction back. */
  release(handle: SqliteHandle): void {
    if (!this.#inUse.delete(handle)) return;
    if (handle.closeOnRelease || handle.database.inTransaction) {
      this.#close(handle);
      return;
    }
    handle.lastUsed = performance.now();
    this.#idle.add(handle);
  }

  /** Closes a file's handles, each as soon as it is idle. */
  disconnect(file: string): void {
    for (const handle of this.#byFile.get(file) ?? []) {
      handle.closeOnRelease = true;
      if (this.#idle.has(handle)) this.#close(handle);
    }
  }

  stats(): PoolStats {
    const { waiting } = this.#reservations;
    return { budget: this.#limit, used: this.#inUse.size, idle: this.#idle.size, waiting };
  }

  /** Closes every handle, including those in use, whose open transactions are rolled back. */
  close(): void {
    this.#closed = true;
    clearInterval(this.#sweeper);
    for (const handle of [...this.#inUse, ...this.#idle]) this.#close(handle);
    this.#inUse.clear();
  }

  #open(file: string): SqliteHandle {
    if (this.#inUse.size + this.#idle.size >= this.#limit) {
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

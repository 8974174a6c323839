import { setTimeout as sleep } from 'node:timers/promises';

/** A statement that takes at least this long starts a cooldown. */
const SLOW_MS = 100;
const LONGEST_COOLDOWN_MS = 1000;

/**
 * Keeps one tenant's slow statements from starving the others. SQLite runs on the event loop, so a slow statement stops
 * the whole process. After one, new work on that file waits for as long again, up to a second, while other tenants run.
 */
export class Cooldowns {
  readonly #byFile = new Map<string, Promise<void>>();

  /** Starts a cooldown if the statement was slow and the file has none yet. */
  noteStatement(file: string, milliseconds: number): void {
    if (milliseconds < SLOW_MS || this.#byFile.has(file)) return;
    const cooldown = sleep(Math.min(milliseconds, LONGEST_COOLDOWN_MS)).then(() => void this.#byFile.delete(file));
    this.#byFile.set(file, cooldown);
  }

  /** A promise for the end of the file's cooldown, or `undefined` if it has none. */
  pending(file: string): Promise<void> | undefined {
    return this.#byFile.get(file);
  }
}

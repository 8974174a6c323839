import { hash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import type { Cell } from './tables.js';

/** A fingerprint of a table's rows that does not depend on their order, since engines return them in any. */
export class TableDigest {
  #rows = 0;
  /**
   * The sum of the rows' SHA-256 hashes, as eight 32-bit sums that wrap around. With XOR, two equal rows would cancel
   * out.
   */
  readonly #lanes = new Uint32Array(8);
  /** A cheap checksum for each column, used only to say in an error which column differs. */
  readonly #columns: Uint32Array;

  constructor(columnCount: number) {
    this.#columns = new Uint32Array(columnCount);
  }

  get rows(): number {
    return this.#rows;
  }

  add(row: readonly Cell[]): void {
    this.#rows += 1;
    const digest = hash('sha256', JSON.stringify(row), 'buffer');
    const [lanes, columns] = [this.#lanes, this.#columns];
    for (let lane = 0; lane < lanes.length; lane++) lanes[lane] = (lanes[lane] ?? 0) + digest.readUInt32LE(lane * 4);
    for (let index = 0; index < columns.length; index++) {
      const cell = row[index];
      columns[index] = (columns[index] ?? 0) + (typeof cell === 'string' ? crc32(cell) : 1);
    }
  }

  equals(other: TableDigest): boolean {
    return this.#rows === other.#rows && this.#lanes.every((sum, lane) => sum === other.#lanes[lane]);
  }

  /** The index of a column in which the two differ, or -1 if none is known to. */
  differingColumn(other: TableDigest): number {
    return this.#columns.findIndex((sum, index) => sum !== other.#columns[index]);
  }
}

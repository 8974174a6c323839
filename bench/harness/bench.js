import fs from 'node:fs';
import path from 'node:path';
import { BENCH_DIR } from './install-peers.js';

/** Three significant digits, or a whole number. */
export function figure(value) {
  if (typeof value !== 'number') return String(value);
  return value >= 100 ? Math.round(value).toLocaleString('en') : String(Number(value.toPrecision(3)));
}

/** One measure's run: its options, its scratch folder, what it must clean up, and its verdicts. */
export class Bench {
  verdicts = [];
  #smoke;
  #dir;
  #cleanups = [];

  constructor({ smoke = false, profile }) {
    this.#smoke = smoke;
    this.profileDir = profile && path.resolve(profile);
    // Inside the checkout, so that an app there finds its packages.
    const scratch = path.join(BENCH_DIR, '../.tmp');
    fs.mkdirSync(scratch, { recursive: true });
    this.#dir = fs.mkdtempSync(path.join(scratch, 'bench-'));
    this.defer(() => fs.rmSync(this.#dir, { recursive: true, force: true }));
  }

  size(full, smoke) {
    return this.#smoke ? smoke : full;
  }

  folder(name) {
    return fs.mkdtempSync(path.join(this.#dir, `${name}-`));
  }

  defer(cleanup) {
    this.#cleanups.push(cleanup);
  }

  async close() {
    while (this.#cleanups.length > 0) await Promise.resolve().then(this.#cleanups.pop()).catch(console.error);
  }

  /** Prints `{ row: { column: value } }`. */
  table(title, rows) {
    const columns = [...new Set(Object.values(rows).flatMap(Object.keys))];
    const lines = [
      [title, ...columns],
      ...Object.entries(rows).map(([name, row]) => [name, ...columns.map((column) => figure(row[column] ?? ''))]),
    ];
    const widths = lines[0].map((_, i) => Math.max(...lines.map((line) => line[i].length)));
    const pad = (cell, i) => (i === 0 ? cell.padEnd(widths[i]) : cell.padStart(widths[i]));
    console.log(`${lines.map((line) => line.map(pad).join('  ')).join('\n')}\n`);
  }

  /** Prints whether `value` is `atLeast` or `atMost` its target. A miss is a result, and does not fail the run. */
  target(name, value, { atLeast, atMost, unit = '×' }) {
    const met = atLeast === undefined ? value <= atMost : value >= atLeast;
    const target = atLeast === undefined ? `at most ${figure(atMost)}` : `at least ${figure(atLeast)}`;
    const verdict = `${met ? 'met   ' : 'MISSED'}  ${name}: ${figure(value)}${unit} (target: ${target}${unit})`;
    this.verdicts.push(verdict);
    console.log(verdict);
  }
}

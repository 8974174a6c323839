/** The options of a command that takes `--json`. */
export interface JsonOption {
  readonly json?: boolean | undefined;
}

/** Prints `value` as JSON when the command was given `--json`, and `text` otherwise. */
export function report(options: JsonOption, value: unknown, text: string): void {
  const output = options.json ? JSON.stringify(value ?? null, bigintAsText, 2) : text;
  if (output !== '') process.stdout.write(`${output}\n`);
}

/** Writes a line to standard error, so that a person sees it and a program that reads the output does not. */
export function warn(text: string): void {
  process.stderr.write(`${text}\n`);
}

type Cell = string | number | bigint | boolean | Date | null | undefined;

/** Lines up rows in columns. Rows that are objects get a heading from the first one's keys. */
export function table(rows: readonly (readonly Cell[] | Readonly<Record<string, Cell>>)[]): string {
  const [first] = rows;
  if (first === undefined) return '';
  const heading = Array.isArray(first) ? [] : [Object.keys(first).map(headingOf)];
  const lines = [...heading, ...rows.map((row) => Object.values<Cell>(row).map(textOf))];

  const widths: number[] = [];
  for (const line of lines)
    line.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, cell.length)));
  return lines
    .map((line) =>
      line
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

function headingOf(key: string): string {
  return key.replace(/([a-z])([A-Z])/g, '$1 $2').toUpperCase();
}

/**
 * A cell's text. Control characters are removed, since a value such as a tenant's name could carry terminal escapes.
 */
function textOf(cell: Cell): string {
  return cell instanceof Date ? cell.toISOString() : String(cell ?? '-').replace(/\p{Cc}+/gu, ' ');
}

function bigintAsText(_key: string, value: unknown): unknown {
  return typeof value === 'bigint' ? value.toString() : value;
}

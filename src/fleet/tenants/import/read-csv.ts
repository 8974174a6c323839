import { CsvError, parse } from 'csv-parse/sync';
import { badInput } from '../../../catalog/input-errors.js';
import type { RawRow } from './raw-row.js';

const DELIMITERS = [',', ';', '\t', '|'];
/** How many lines are searched for the header. An exported spreadsheet may have a title or notes above it. */
const MAX_TITLE_LINES = 50;

interface Line {
  readonly number: number;
  readonly cells: string[];
}

/**
 * Reads the rows of a CSV file. The header is the first line that has a heading for the slug, and the delimiter is the
 * one that splits that line into the most columns. Blank lines, comments and repeats of the header are skipped.
 */
export function readCsv(text: string, isSlugHeading: (heading: string) => boolean): RawRow[] {
  const lines = text.split('\n');
  for (const [index, line] of lines.slice(0, MAX_TITLE_LINES).entries()) {
    const [header] = DELIMITERS.map((delimiter) => ({ delimiter, headings: headingsOf(line, delimiter) }))
      .filter(({ headings }) => headings.some(isSlugHeading))
      .sort((a, b) => b.headings.length - a.headings.length);
    if (!header) continue;

    const { delimiter, headings } = header;
    const slugColumn = headings.findIndex(isSlugHeading);
    // A line that starts with # is a comment, unless it has a slug in another column: a tenant's name may start with #.
    const isComment = (cells: string[]) => cells[0]?.startsWith('#') && (slugColumn === 0 || !cells[slugColumn]);
    return linesOf(lines.slice(index + 1).join('\n'), delimiter, index + 1)
      .filter(({ cells }) => cells.some((cell) => cell.trim() !== '') && !isComment(cells))
      .filter(({ cells }) => !headings.every((heading, column) => cells[column]?.trim() === heading))
      .map((row) => rowOf(row, headings));
  }
  throw badInput(
    'text',
    'The file has no header with a "slug" column. Start it with a line such as: slug,name,databaseUrl',
  );
}

function rowOf({ number, cells }: Line, headings: string[]): RawRow {
  const stray = cells.findIndex((cell, column) => cell.trim() !== '' && column >= headings.length);
  return {
    place: `line ${number}`,
    cells: headings.map((heading, column) => [heading || `column ${column + 1}`, cells[column] ?? '']),
    problem:
      stray === -1
        ? undefined
        : `It has ${cells.length} cells, and the header has ${headings.length}. Put quotes around a value that holds the separator.`,
  };
}

function headingsOf(line: string, delimiter: string): string[] {
  try {
    return linesOf(line, delimiter, 0)[0]?.cells.map((cell) => cell.trim()) ?? [];
  } catch {
    return [];
  }
}

function linesOf(text: string, delimiter: string, linesAbove: number): Line[] {
  const lines: Line[] = [];
  let ended = linesAbove;
  try {
    parse(text, {
      delimiter,
      record_delimiter: '\n',
      relax_column_count: true,
      relax_quotes: true,
      trim: true,
      on_record(cells: string[], context) {
        lines.push({ number: ended + 1, cells });
        ended = linesAbove + context.lines;
        return null;
      },
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // The parser's own message quotes the cell, which may hold a password.
    throw badInput('text', `Line ${ended + 1} has a quote that is not closed, or text after its closing quote.`);
  }
  return lines;
}

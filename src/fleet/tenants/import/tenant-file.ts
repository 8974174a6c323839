import { badInput } from '../../../catalog/input-errors.js';
import { looksLikeConnectionString } from '../../../database/connection-string.js';
import { nearest } from '../../../project/suggest.js';
import type { RawRow } from './raw-row.js';
import { readCsv } from './read-csv.js';
import { readJson } from './read-json.js';

/** One tenant from the file, with its columns recognised. Its values have the right types, but may still be invalid. */
export interface FileRow {
  /** Where it is in the file, such as `line 3`. */
  readonly place: string;
  readonly slug: string;
  readonly name: string | undefined;
  readonly databaseUrl: string | undefined;
  readonly parent: string | undefined;
  readonly settings: unknown;
  readonly domains: readonly string[];
}

export interface RowProblem {
  readonly place: string;
  readonly message: string;
}

export interface TenantFile {
  readonly rows: readonly FileRow[];
  /** What is wrong with each row that could not be read, and so is not in `rows`. */
  readonly problems: readonly RowProblem[];
  readonly ignoredColumns: readonly string[];
}

type Column = Exclude<keyof FileRow, 'place'>;

/** The column that each heading stands for. Headings are compared in lower case, without spaces or punctuation. */
const COLUMNS = new Map<string, Column>([
  ['slug', 'slug'],
  ['name', 'name'],
  ['databaseurl', 'databaseUrl'],
  ['connectionstring', 'databaseUrl'],
  ['parent', 'parent'],
  ['settings', 'settings'],
  ['domains', 'domains'],
  ['domain', 'domains'],
]);

const INVISIBLE = /[\u200B\u2060\uFEFF]/g;
/** The first bytes of a zip archive, such as an .xlsx file, and of an .xls file. */
const WORKBOOK_STARTS = ['PK\x03\x04', 'ÐÏ\x11'];
/** Some Windows programs end a file with Ctrl-Z, or pad it with zeros. */
const PADDING = /[\x1A\0]+\s*$/; // eslint-disable-line no-control-regex
/** The fence lines that come along when the text is copied from a Markdown page. */
const CODE_FENCE = /^```\w* *$/gm;

/** Reads tenants from CSV, JSON or JSON Lines, whichever the text is. */
export function parseTenantFile(given: string): TenantFile {
  refuseWorkbook(given);
  const text = given
    .replaceAll(INVISIBLE, '')
    .replaceAll(/\r+\n?/g, '\n')
    .replace(PADDING, '')
    .replaceAll(CODE_FENCE, '');
  if (text.trim() === '') throw badInput('text', 'The file is empty.');
  // A JSON string cannot span lines, so a line that starts like a comment cannot be inside one, and is safe to remove.
  const json = text.replaceAll(/^[ \t]*(\/\/|#).*/gm, '');
  const isJson = /^\s*(\[\s*([{"\]]|$)|\{)/.test(json);
  const raw = isJson ? readJson(json) : readCsv(text, (heading) => columnOf(heading) === 'slug');
  if (raw.length === 0) throw badInput('text', 'The file lists no tenants.');

  const rows: FileRow[] = [];
  const problems: RowProblem[] = [];
  const ignored = new Set<string>();
  for (const { place, cells, problem } of raw) {
    const row = problem ?? rowOf(place, cells, ignored);
    if (typeof row === 'string') problems.push({ place, message: row });
    else rows.push(row);
  }
  return { rows, problems, ignoredColumns: [...ignored] };
}

/** Throws a helpful error if a file that starts with this text is a spreadsheet's own format, and not CSV. */
export function refuseWorkbook(start: string): void {
  if (WORKBOOK_STARTS.some((mark) => start.startsWith(mark))) {
    throw badInput('text', 'This is a workbook or an archive. Save the sheet as CSV.');
  }
}

function simplify(heading: string): string {
  return heading
    .normalize('NFKC')
    .toLowerCase()
    .replaceAll(/[^a-z0-9]/g, '');
}

function columnOf(heading: string): Column | undefined {
  return COLUMNS.get(simplify(heading));
}

/** The row, or what is wrong with it. */
function rowOf(place: string, cells: RawRow['cells'], ignored: Set<string>): FileRow | string {
  const values = new Map<Column, unknown>();
  for (const [heading, cell] of cells) {
    const value = typeof cell === 'string' ? cell.trim() : cell;
    if (value === '' || value === null) continue;
    const column = columnOf(heading);
    if (column && values.has(column)) return `Two columns give its ${column}.`;
    if (column) {
      values.set(column, value);
      continue;
    }
    // Unknown columns are ignored, unless one seems to be a misnamed known one. Ignoring that would silently give the
    // tenant an empty database in place of its own, or no settings.
    const isConnection = typeof value === 'string' && looksLikeConnectionString(value);
    const meant = isConnection ? 'databaseurl' : nearest(simplify(heading), COLUMNS.keys(), heading.length < 8 ? 1 : 2);
    if (meant !== undefined) return `There is no column "${heading}". Did you mean "${String(COLUMNS.get(meant))}"?`;
    ignored.add(heading);
  }

  const texts = new Map<Column, string>();
  for (const column of ['slug', 'name', 'databaseUrl', 'parent'] as const) {
    const value = values.get(column);
    if (typeof value === 'string' || Number.isSafeInteger(value)) texts.set(column, String(value));
    else if (value !== undefined) return `Its ${column} must be text.`;
  }
  const slug = texts.get('slug');
  if (slug === undefined) return 'It has no slug.';

  const listed = values.get('domains') ?? [];
  const domains = typeof listed === 'string' ? listed.split(/[\s,;|]+/).filter(Boolean) : listed;
  if (!Array.isArray(domains) || !domains.every((domain) => typeof domain === 'string'))
    return 'Its domains must be text.';

  let settings = values.get('settings');
  try {
    if (typeof settings === 'string') settings = JSON.parse(settings);
  } catch {
    return 'Its settings are not JSON, such as {"rateLimit": 600}.';
  }
  const name = texts.get('name')?.replaceAll(/\s+/g, ' ').normalize();
  if (name?.includes('\uFFFD')) return 'Its name lost a character to a wrong encoding. Save the file as UTF-8.';
  return { place, slug, name, databaseUrl: texts.get('databaseUrl'), parent: texts.get('parent'), settings, domains };
}

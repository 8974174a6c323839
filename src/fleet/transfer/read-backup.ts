import { createHash } from 'node:crypto';
import type { FileHandle } from 'node:fs/promises';
import type { RowBatch } from '../../database/transfer/load-tables.js';
import { tableLabel, type Cell, type TableLayout } from '../../database/transfer/tables.js';
import { messageOf, RowhouseError } from '../../errors.js';
import {
  BACKUP_MAGIC,
  BACKUP_VERSION,
  backupHeader,
  backupTrailer,
  tableLine,
  type BackupHeader,
} from './backup-format.js';
import { backupLines } from './backup-lines.js';

/** Reads a backup's header. That is only its first line, so the rest of the file may still be damaged. */
export async function readBackupHeader(file: FileHandle): Promise<BackupHeader> {
  try {
    for await (const [line] of backupLines(file)) {
      if (line !== undefined) return parseHeader(line);
    }
  } catch (error) {
    throw asDamage(error);
  }
  throw refusal('The file is empty, so it is not a Rowhouse backup.');
}

/** Reads a whole backup, and throws unless it matches its checksum. `onRows` gets the number of rows read so far. */
export async function checkBackup(file: FileHandle, onRows: (count: number) => void) {
  const header = await readBackupHeader(file);
  let rows = 0;
  for await (const { lines } of sectionsOf(file, header)) onRows((rows += lines.length));
  return { header, rows };
}

/**
 * Reads a backup's rows, a batch at a time. The checksum comes last, so this can throw after yielding rows from a
 * damaged file. The caller must commit nothing until it has ended.
 */
export async function* readBackupRows(file: FileHandle, header: BackupHeader): AsyncGenerator<RowBatch> {
  for await (const { table, lines } of sectionsOf(file, header)) {
    const rows = parseJson(`[${lines.join()}]`) as Cell[][] | undefined;
    if (!rows?.every((row) => Array.isArray(row) && row.length === table.columns.length)) {
      throw asDamage(`a row of ${tableLabel(table)} does not match the table's columns`);
    }
    yield { table, rows };
  }
}

/** Yields the lines of rows, each batch with its table, and verifies the checksum on the way. */
async function* sectionsOf(
  file: FileHandle,
  header: BackupHeader,
): AsyncGenerator<{ table: TableLayout; lines: string[] }> {
  const checksum = createHash('sha256');
  let table: TableLayout | undefined;
  let state: 'header' | 'tables' | 'ended' = 'header';
  try {
    for await (const batch of backupLines(file)) {
      let lines: string[] = [];
      for (const line of batch) {
        if (state === 'ended') throw new Error('it goes on after its checksum');
        if (table && line.startsWith('[')) lines.push(line);
        else if (state === 'header') state = 'tables';
        else {
          if (table && lines.length > 0) yield { table, lines };
          lines = [];
          const mark = parseMark(line);
          if ('table' in mark) table = header.tables[mark.table];
          else if (mark.sha256 === checksum.copy().digest('hex')) state = 'ended';
          else throw new Error('its content does not match its checksum');
        }
        checksum.update(`${line}\n`);
      }
      if (table && lines.length > 0) yield { table, lines };
    }
    if (state !== 'ended') throw new Error('it is cut short');
  } catch (error) {
    throw asDamage(error);
  }
}

function parseHeader(line: string): BackupHeader {
  if (line.startsWith('SQLite format 3')) {
    throw refusal('The file is a SQLite database, not a Rowhouse backup. Register it as a tenant to serve it.');
  }
  if (!line.replaceAll('\0', '').includes(BACKUP_MAGIC)) {
    throw refusal('The file is not a Rowhouse backup. `rowhouse tenant backup` makes one.');
  }
  if (line.includes('\0')) throw new Error('it has been saved again as UTF-16');
  const header = parseJson(line) as { version?: unknown } | undefined;
  if (typeof header?.version === 'number' && header.version > BACKUP_VERSION) {
    throw refusal(
      `The backup has format ${header.version}, and this Rowhouse reads up to ${BACKUP_VERSION}. Upgrade Rowhouse.`,
    );
  }
  const parsed = backupHeader.safeParse(header);
  if (!parsed.success) throw new Error('its header cannot be read');
  return parsed.data;
}

function parseMark(line: string) {
  const parsed = tableLine.or(backupTrailer).safeParse(parseJson(line));
  if (!parsed.success) throw new Error('one of its lines cannot be read');
  return parsed.data;
}

function parseJson(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

function asDamage(error: unknown): RowhouseError {
  if (error instanceof RowhouseError) return error;
  const cause = messageOf(error).replace('unexpected end of file', 'it is cut short');
  return refusal(`The backup is damaged: ${cause}. Use another copy of it, or an earlier backup.`);
}

function refusal(message: string): RowhouseError {
  return new RowhouseError('BAD_USER_INPUT', message, { extensions: { field: 'backup' } });
}

import { createHash } from 'node:crypto';
import type { FileHandle } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { tableLabel, type DatabaseLayout, type BulkTables } from '../../database/transfer/tables.js';
import { BACKUP_MAGIC, BACKUP_VERSION, type BackupHeader } from './backup-format.js';

type Origin = Pick<BackupHeader, 'tenant' | 'tenantFormat'>;

/** Streams one consistent snapshot of `tables` into `file` in the backup format, and returns how many rows it wrote. */
export async function writeBackup(
  tables: BulkTables,
  origin: Origin,
  file: FileHandle,
  onRows: (count: number) => void,
): Promise<number> {
  let count = 0;

  async function* content(layout: DatabaseLayout): AsyncGenerator<string> {
    const createdAt = new Date().toISOString();
    yield lineOf({ format: BACKUP_MAGIC, version: BACKUP_VERSION, createdAt, ...origin, ...layout });
    for (const [index, table] of layout.tables.entries()) {
      yield lineOf({ table: index, name: tableLabel(table) });
      for await (const rows of tables.read(table, table.columns)) {
        yield rows.map(lineOf).join('');
        onRows((count += rows.length));
      }
    }
  }

  async function* withTrailer(lines: AsyncIterable<string>): AsyncGenerator<Buffer> {
    const checksum = createHash('sha256');
    for await (const text of lines) {
      const bytes = Buffer.from(text);
      checksum.update(bytes);
      yield bytes;
    }
    yield Buffer.from(lineOf({ rows: count, sha256: checksum.digest('hex') }));
  }

  await tables.snapshot(async (layout) => {
    const bytes = withTrailer(content(layout));
    try {
      await pipeline(
        bytes,
        createGzip({ level: 3, chunkSize: 64 * 1024 }),
        async (compressed: AsyncIterable<Buffer>) => {
          for await (const chunk of compressed) await file.appendFile(chunk);
        },
      );
    } finally {
      // When `pipeline` fails, it rejects without waiting for its source to stop. The source may have a database cursor
      // open, which must be closed before the snapshot's transaction ends.
      await bytes.return(undefined);
    }
  });
  return count;
}

function lineOf(value: unknown): string {
  return `${JSON.stringify(value)}\n`;
}

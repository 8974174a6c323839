import { z } from 'zod';
import { COLUMN_KINDS } from '../../database/transfer/tables.js';

// A backup is gzip over lines of JSON: a header; for each table a line that names it, then a line for each row; and a
// trailer with the SHA-256 of all the lines before it. docs/reference/backups.md describes the format.

export const BACKUP_MAGIC = 'rowhouse-backup';
export const BACKUP_VERSION = 1;

const names = z.array(z.string());
const tableName = { schema: z.string().optional(), name: z.string() };
const wholeNumber = z.string().regex(/^-?\d+$/);

/** The first line of a backup: whose data it is, which migrations that data has had, and its tables and sequences. */
export const backupHeader = z.object({
  format: z.literal(BACKUP_MAGIC),
  version: z.literal(BACKUP_VERSION),
  createdAt: z.iso.datetime(),
  tenant: z.object({ id: z.string(), slug: z.string(), name: z.string() }),
  /** The format of Rowhouse's own tables in the tenant's database. */
  tenantFormat: z.int(),
  provider: z.enum(['sqlite', 'postgresql']),
  migrations: names,
  tables: z.array(
    z.object({
      ...tableName,
      columns: z.array(
        z.object({ name: z.string(), type: z.string(), kind: z.enum(COLUMN_KINDS), local: z.boolean().optional() }),
      ),
      generated: names,
      primaryKey: names,
      definition: z.object({ before: names, after: names }),
      local: z.boolean().optional(),
    }),
  ),
  sequences: z.array(
    z.object({
      ...tableName,
      owner: z.object({ table: z.string(), column: z.string() }).optional(),
      last: wholeNumber,
      used: z.boolean(),
      increment: wholeNumber,
    }),
  ),
});

export type BackupHeader = z.infer<typeof backupHeader>;

/** Starts the rows of the header's table with this index. `name` is for a person who reads the file. */
export const tableLine = z.object({ table: z.int(), name: z.string() });

/** The last line. A file without it has been cut short. */
export const backupTrailer = z.object({ rows: z.int(), sha256: z.string() });

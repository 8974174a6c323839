import { DriverAdapterError, type MappedError } from '@prisma/driver-adapter-utils';
import { RowhouseError } from '../../../../errors.js';
import { FENCED } from '../../driver.js';

/**
 * The ways in which a database can be unavailable. Each ends a sentence that starts with its name, such as "The
 * catalog".
 */
const OUTAGES = {
  missing: 'is missing.',
  foreign: "has been replaced by one that does not carry this tenant's marker.",
  damaged: 'is damaged. Restore it from a backup.',
  locked: 'is locked by another process. Try again.',
  busy: 'is busy with other writes. Try again.',
  crowded: 'cannot be opened, because too many files are in use. Try again.',
  full: 'cannot be written, because its disk is full.',
  readOnly: 'cannot be written, because its file is read-only.',
  disk: 'cannot be read or written. Its disk may be full or failing.',
  unopenable: 'cannot be opened.',
  fenced: 'is being moved or restored, and takes no writes. Try again.',
  slow: 'took too long to answer, so the statement was stopped.',
  rolledBack: 'rolled the unit of work back after an error.',
  closed: 'has been closed.',
} as const;

type OutageKind = keyof typeof OUTAGES;

/**
 * Says that a database is unavailable. It is thrown by code that does not know what to call the database, and
 * `translateSqliteError` turns it into the error that callers see.
 */
export class SqliteOutage extends Error {
  readonly kind: OutageKind;

  constructor(kind: OutageKind) {
    super(kind);
    this.kind = kind;
  }
}

/** The error codes, of SQLite and of the file system, that mean an outage. The first match counts. */
const OUTAGE_BY_CODE: [RegExp, OutageKind][] = [
  [/^SQLITE_(CORRUPT|NOTADB)/, 'damaged'],
  [/^SQLITE_(BUSY|PROTOCOL)/, 'locked'],
  [/^(SQLITE_FULL|ENOSPC|EDQUOT)/, 'full'],
  [/^(SQLITE_READONLY|EROFS)/, 'readOnly'],
  [/^(SQLITE_IOERR|EIO)/, 'disk'],
  [/^E[MN]FILE/, 'crowded'],
  [/^(SQLITE_(CANTOPEN|PERM)|E[A-Z]+$)/, 'unopenable'],
];

/**
 * The code of an error from SQLite (`SQLITE_BUSY`) or from the file system (`ENOENT`). It is empty if there is none.
 */
export function sqliteCodeOf(error: unknown): string {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === 'string' ? code : '';
}

/**
 * Whether the file was locked, so that the same call can succeed later. SQLITE_BUSY_SNAPSHOT does not count: it means
 * that the transaction has read data that another has since changed, and waiting does not help.
 */
export function isBusy(error: unknown): boolean {
  return /^SQLITE_BUSY(?!_SNAPSHOT)/.test(sqliteCodeOf(error));
}

/**
 * Whether, after this error, a handle may have stale or wrong state, so that the next user should open the file afresh.
 */
export function needsReopening(error: unknown): boolean {
  return /^SQLITE_(CORRUPT|NOTADB|IOERR|CANTOPEN|READONLY)/.test(sqliteCodeOf(error));
}

/**
 * Returns the error to throw to callers. An outage becomes TENANT_UNAVAILABLE, in a message that starts with `subject`.
 * A statement's own failure, such as a broken constraint, becomes the error that Prisma's SQLite adapter would throw.
 * Any other error is returned as it is.
 */
export function translateSqliteError(error: unknown, subject: string): unknown {
  if (error instanceof RowhouseError) return error;
  const code = sqliteCodeOf(error);
  const { message } = error as Error;
  const kind =
    error instanceof SqliteOutage
      ? error.kind
      : message === FENCED
        ? 'fenced'
        : OUTAGE_BY_CODE.find(([pattern]) => pattern.test(code))?.[1];
  if (kind !== undefined) {
    const options = error instanceof SqliteOutage ? {} : { cause: error };
    return new RowhouseError('TENANT_UNAVAILABLE', `${subject} ${OUTAGES[kind]}`, options);
  }
  if (!code.includes('SQLITE_')) return error;
  return new DriverAdapterError({ originalCode: code, originalMessage: message, ...toPrismaError(code, message) });
}

/** SQLite names the table and the columns only in its message: `UNIQUE constraint failed: User.email, User.team`. */
function toPrismaError(code: string, message: string): MappedError {
  const columns = message.split('constraint failed: ')[1]?.split(', ');
  const constraint = columns && { fields: columns.map((column) => column.slice(column.lastIndexOf('.') + 1)) };
  switch (code) {
    case 'SQLITE_CONSTRAINT_UNIQUE':
    case 'SQLITE_CONSTRAINT_PRIMARYKEY': {
      const table = columns?.[0]?.split('.').slice(0, -1).join('.') || undefined;
      return { kind: 'UniqueConstraintViolation', constraint, table };
    }
    case 'SQLITE_CONSTRAINT_NOTNULL':
      return { kind: 'NullConstraintViolation', constraint };
    // SQLite reports a broken ON DELETE RESTRICT with the code for a trigger.
    case 'SQLITE_CONSTRAINT_FOREIGNKEY':
    case 'SQLITE_CONSTRAINT_TRIGGER':
      return { kind: 'ForeignKeyConstraintViolation', constraint: { foreignKey: {} } };
  }
  if (message.startsWith('no such table')) return { kind: 'TableDoesNotExist', table: message.split(': ')[1] };
  const column = /(?:^no such column: |has no column named )(.*)/s.exec(message)?.[1];
  return column === undefined ? { kind: 'sqlite', extendedCode: 1, message } : { kind: 'ColumnNotFound', column };
}

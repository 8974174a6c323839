import { DriverAdapterError, type MappedError } from '@prisma/driver-adapter-utils';
import { RowhouseError } from '../../../../errors.js';
import { FENCED } from '../../driver.js';

const FAULTS = {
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

type FaultKind = keyof typeof FAULTS;

/** An outage, before it is known how errors name the database. */
export class SqliteOutage extends Error {
  readonly kind: FaultKind;

  constructor(kind: FaultKind, cause?: unknown) {
    super(kind, { cause });
    this.kind = kind;
  }
}

const FAULT_BY_CODE: [RegExp, FaultKind][] = [
  [/^SQLITE_(CORRUPT|NOTADB)/, 'damaged'],
  [/^SQLITE_(BUSY|PROTOCOL)/, 'locked'],
  [/^(SQLITE_FULL|ENOSPC|EDQUOT)/, 'full'],
  [/^(SQLITE_READONLY|EROFS)/, 'readOnly'],
  [/^(SQLITE_IOERR|EIO)/, 'disk'],
  [/^E[MN]FILE/, 'crowded'],
  [/^(SQLITE_(CANTOPEN|PERM)|E[A-Z]+$)/, 'unopenable'],
];

export function sqliteCodeOf(error: unknown): string {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === 'string' ? code : '';
}

/** Whether the same call can succeed once another connection has let go. A stale snapshot stays stale. */
export function isBusy(error: unknown): boolean {
  return /^SQLITE_BUSY(?!_SNAPSHOT)/.test(sqliteCodeOf(error));
}

/** Whether a handle may hold a wrong picture of its file, so that the next user should open it afresh. */
export function needsReopening(error: unknown): boolean {
  return /^SQLITE_(CORRUPT|NOTADB|IOERR|CANTOPEN|READONLY)/.test(sqliteCodeOf(error));
}

/** An outage becomes TENANT_UNAVAILABLE, and a statement's own failure what Prisma's adapter would make of it. */
export function translateSqliteError(error: unknown, subject: string): unknown {
  if (error instanceof RowhouseError) return error;
  const code = sqliteCodeOf(error);
  const { message } = error as Error;
  const kind =
    error instanceof SqliteOutage
      ? error.kind
      : message === FENCED
        ? 'fenced'
        : FAULT_BY_CODE.find(([pattern]) => pattern.test(code))?.[1];
  if (kind !== undefined) {
    const cause = error instanceof SqliteOutage ? error.cause : error;
    return new RowhouseError('TENANT_UNAVAILABLE', `${subject} ${FAULTS[kind]}`, cause ? { cause } : {});
  }
  if (!code.includes('SQLITE_')) return error;
  return new DriverAdapterError({ originalCode: code, originalMessage: message, ...mapped(code, message) });
}

function mapped(code: string, message: string): MappedError {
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
    // ON DELETE RESTRICT is reported as a trigger.
    case 'SQLITE_CONSTRAINT_FOREIGNKEY':
    case 'SQLITE_CONSTRAINT_TRIGGER':
      return { kind: 'ForeignKeyConstraintViolation', constraint: { foreignKey: {} } };
  }
  if (message.startsWith('no such table')) return { kind: 'TableDoesNotExist', table: message.split(': ')[1] };
  const column = /(?:^no such column: |has no column named )(.*)/s.exec(message)?.[1];
  return column === undefined ? { kind: 'sqlite', extendedCode: 1, message } : { kind: 'ColumnNotFound', column };
}

import pg from 'pg';
import { RowhouseError } from '../../../../errors.js';
import { answerTooLarge } from '../../answer-limit.js';
import { FENCED } from '../../driver.js';
import { outsiderOf } from '../isolation/table-guard.js';

const WIRE_FAULTS = {
  refused: 'cannot be reached',
  hanging: 'did not answer when asked for a connection',
  lost: 'closed the connection',
  silent: 'stopped answering',
  oversized: 'sent too large an answer',
  closed: 'has been closed, because Rowhouse is shutting down',
};

/** A connection that could not be made, or has ended. */
export class WireError extends Error {
  readonly kind: keyof typeof WIRE_FAULTS;

  constructor(kind: WireError['kind'], cause?: unknown) {
    super(`The database ${WIRE_FAULTS[kind]}.`, { cause });
    this.kind = kind;
  }
}

/** The SQLSTATEs that are the database's trouble and not the statement's. The first match counts. */
const OUTAGES: readonly (readonly [code: RegExp, fault: string])[] = [
  [/^57014/, 'cancelled a statement that ran for too long'],
  [/^55P03/, 'is locked by another transaction'],
  [/^25P0[34]/, 'ended a transaction that was open for too long'],
  [/^25006/, 'is read-only'],
  [/^53100/, 'has a full disk'],
  [/^53300/, 'is on a server that has no connection to spare'],
  [/^53/, 'is out of resources'],
  [/^57P03/, 'is starting up or shutting down'],
  [/^57P/, 'closed the connection'],
  [/^58/, 'cannot use its files'],
  [/^XX00[12]/, 'is corrupt'],
];

const REFUSALS: typeof OUTAGES = [
  [/^3D000/, 'does not exist'],
  [/^28/, 'refused the user name or password'],
  [/^(42501|55000)/, 'does not accept connections from this user'],
  [/^08P01 no such database/, 'does not exist'],
  [/^08P01 .*(authentication failed|no such user)/, 'refused the user name or password'],
  [/^08P01 unsupported startup parameter/, 'is behind PgBouncer, so its connection string needs pgbouncer=true'],
  [/^08P01 database ".*" does not exist/, 'does not exist'],
  ...OUTAGES,
];

export function unavailable(subject: string, fault: string, cause?: unknown): RowhouseError {
  return new RowhouseError('TENANT_UNAVAILABLE', `${subject} ${fault}.`, cause === undefined ? {} : { cause });
}

/** The error for the caller if this one is an outage, or nothing if a statement failed on its own account. */
export function outageOf(subject: string, error: unknown): RowhouseError | undefined {
  if (error instanceof WireError) {
    if (error.kind === 'oversized') return answerTooLarge();
    return unavailable(subject, faultOf(REFUSALS, error.cause) ?? WIRE_FAULTS[error.kind], error);
  }
  if (error instanceof pg.DatabaseError && error.message === FENCED) {
    return unavailable(subject, 'is being moved or restored, and takes no writes for the moment', error);
  }
  const outsider = outsiderOf(error);
  if (outsider !== undefined) {
    return unavailable(subject, `refused a statement that reached "${outsider}" outside the tenant's schema`, error);
  }
  const fault = faultOf(OUTAGES, error);
  return fault === undefined ? undefined : unavailable(subject, fault, error);
}

/** The SQLSTATE of an error, however it has been wrapped. */
export function sqlStateOf(error: unknown): string | undefined {
  if (error instanceof pg.DatabaseError) return error.code;
  const { originalCode, cause } = (error ?? {}) as { originalCode?: string; cause?: unknown };
  return originalCode ?? (cause === undefined ? undefined : sqlStateOf(cause));
}

export function isMissingDatabase(error: unknown): boolean {
  const refusal = error instanceof RowhouseError && error.cause instanceof WireError ? error.cause.cause : undefined;
  return faultOf(REFUSALS, refusal) === 'does not exist';
}

function faultOf(faults: typeof OUTAGES, error: unknown): string | undefined {
  if (!(error instanceof pg.DatabaseError)) return undefined;
  const text = `${error.code ?? ''} ${error.message}`;
  return faults.find(([pattern]) => pattern.test(text))?.[1];
}

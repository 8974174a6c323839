// Tells an outage, where the database cannot serve the caller, from an error in the caller's own statement. An outage
// becomes a TENANT_UNAVAILABLE error whose message is a subject and a fault: "The catalog" "has a full disk".

import pg from 'pg';
import { RowhouseError } from '../../../../errors.js';
import { answerTooLarge } from '../../answer-limit.js';
import { FENCED } from '../../driver.js';
import { guardedObjectOf } from '../isolation/table-guard.js';

const SOCKET_FAULTS = {
  refused: 'cannot be reached',
  hanging: 'did not answer when asked for a connection',
  lost: 'closed the connection',
  silent: 'stopped answering',
  oversized: 'sent too large an answer',
  closed: 'has been closed, because Rowhouse is shutting down',
};

/** A socket could not be opened, or has ended. The `cause` is the error of `pg` or of the server, if there was one. */
export class SocketError extends Error {
  readonly kind: keyof typeof SOCKET_FAULTS;

  constructor(kind: SocketError['kind'], cause?: unknown) {
    super(`The database ${SOCKET_FAULTS[kind]}.`, { cause });
    this.kind = kind;
  }
}

/**
 * The server's errors that mean an outage. A pattern is tried on the SQLSTATE and message, and the first match counts.
 */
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

/** The reasons that a server gives for refusing or ending a session. PgBouncer reports all of its own as 08P01. */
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

/** The error for an outage. `subject` names the database, and `fault` finishes the sentence. */
export function unavailable(subject: string, fault: string, cause?: unknown): RowhouseError {
  return new RowhouseError('TENANT_UNAVAILABLE', `${subject} ${fault}.`, cause === undefined ? {} : { cause });
}

/**
 * The error to throw in place of this one if it is an outage, or undefined if the statement itself was at fault. A
 * fenced tenant and a refusal by the table guard count as outages.
 */
export function outageOf(subject: string, error: unknown): RowhouseError | undefined {
  if (error instanceof SocketError) {
    if (error.kind === 'oversized') return answerTooLarge();
    return unavailable(subject, faultOf(REFUSALS, error.cause) ?? SOCKET_FAULTS[error.kind], error);
  }
  if (error instanceof pg.DatabaseError && error.message === FENCED) {
    return unavailable(subject, 'is being moved or restored, and takes no writes for the moment', error);
  }
  const reached = guardedObjectOf(error);
  if (reached !== undefined) {
    return unavailable(subject, `refused a statement that reached "${reached}" outside the tenant's schema`, error);
  }
  const fault = faultOf(OUTAGES, error);
  return fault === undefined ? undefined : unavailable(subject, fault, error);
}

/** The SQLSTATE of a server's error, even after Prisma's adapter or Rowhouse has wrapped it. */
export function sqlStateOf(error: unknown): string | undefined {
  if (error instanceof pg.DatabaseError) return error.code;
  const { originalCode, cause } = (error ?? {}) as { originalCode?: string; cause?: unknown };
  return originalCode ?? (cause === undefined ? undefined : sqlStateOf(cause));
}

/** Whether this error from `outageOf` says that a socket could not be opened because the database does not exist. */
export function isMissingDatabase(error: unknown): boolean {
  const refusal = error instanceof RowhouseError && error.cause instanceof SocketError ? error.cause.cause : undefined;
  return faultOf(REFUSALS, refusal) === 'does not exist';
}

function faultOf(faults: typeof OUTAGES, error: unknown): string | undefined {
  if (!(error instanceof pg.DatabaseError)) return undefined;
  const text = `${error.code ?? ''} ${error.message}`;
  return faults.find(([pattern]) => pattern.test(text))?.[1];
}

import pg from 'pg';
import type { DriverOptions } from '../../driver.js';
import { outageOf } from '../connection/outages.js';
import { GRACE_MS } from '../connection/pipeline.js';
import { KEEPALIVES, localCommand, type SessionSettings } from '../connection/session-settings.js';
import type { Wire } from '../connection/postgres-socket.js';

const CHECK_EACH_SECOND: SessionSettings = { client_connection_check_interval: '1000' };
/** PostgreSQL 13 does not know the setting, and a server whose system cannot make the check takes no value but 0. */
const UNSUPPORTED = ['42704', '22023'];

/**
 * The settings with which this server ends a session whose client is gone. Without them it notices only when it next
 * answers, so the statement of a killed migration would run to its end and keep its locks.
 */
export async function clientWatchOf(
  wire: Wire,
  { subject, statementTimeout }: DriverOptions,
): Promise<SessionSettings> {
  try {
    await wire.run([localCommand(CHECK_EACH_SECOND, false)], statementTimeout + GRACE_MS);
    return { ...KEEPALIVES, ...CHECK_EACH_SECOND };
  } catch (error) {
    if (error instanceof pg.DatabaseError && UNSUPPORTED.includes(error.code ?? '')) return KEEPALIVES;
    throw outageOf(subject, error) ?? error;
  }
}

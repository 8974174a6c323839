import pg from 'pg';
import type { DriverOptions } from '../../driver.js';
import { outageOf } from '../connection/outages.js';
import type { PostgresSocket } from '../connection/postgres-socket.js';
import { KEEPALIVES, replyTimeoutOf, setLocalCommand, type SessionSettings } from '../connection/session-settings.js';

const CHECK_EACH_SECOND: SessionSettings = { client_connection_check_interval: '1000' };
/**
 * The SQLSTATEs with which a server refuses that setting. PostgreSQL 13 does not know it, and on an operating system
 * that cannot make the check it takes no value but 0.
 */
const UNSUPPORTED = ['42704', '22023'];

/**
 * The settings that make the server end a session soon after its client has died, as far as this server supports them,
 * which is found out by trying. Without them the server notices only when it next replies, so if a process were killed
 * during a migration, the statement would run to its end and keep its locks until then.
 */
export async function deadClientSettingsOf(socket: PostgresSocket, options: DriverOptions): Promise<SessionSettings> {
  try {
    await socket.run([setLocalCommand(CHECK_EACH_SECOND, false)], replyTimeoutOf(options));
    return { ...KEEPALIVES, ...CHECK_EACH_SECOND };
  } catch (error) {
    if (error instanceof pg.DatabaseError && UNSUPPORTED.includes(error.code ?? '')) return KEEPALIVES;
    throw outageOf(options.subject, error) ?? error;
  }
}

import { createCipheriv, createDecipheriv, createHmac, hash, randomBytes } from 'node:crypto';
import type { ExecutionResult } from 'graphql';
import { sessionOf } from '../../access/context-session.js';
import type { TenantApi } from '../../api/tenant-api.js';
import type { Session } from '../../database/session.js';
import { RowhouseError } from '../../errors.js';
import type { Context } from '../../project/context.js';
import { badRequest } from '../request-errors.js';
import type { ParsedOperation } from './start-apollo.js';

const KEPT_MILLISECONDS = 24 * 60 * 60 * 1000;
const MAX_KEY_LENGTH = 255;
const SWEEP_ROWS = 500;
const FORMAT = 'v1';

interface IdempotencyOptions {
  /** The value of the `Idempotency-Key` header. */
  readonly key: string;
  /** The server's current secret, then the previous ones, under which older answers may have been encrypted. */
  readonly secrets: readonly string[];
}

/**
 * Runs a mutation that came with an `Idempotency-Key` header. It runs once for each caller and key, and any repeat gets
 * the first answer. The answer is stored in the tenant's database, in the same transaction as the mutation's own
 * writes. A mutation that fails has stored nothing, so its key stays free.
 *
 * The answer is encrypted with a key derived from the secret and the whole request. Only the same request can therefore
 * read it back, and neither the passwords in a request nor the tokens in an answer can be had from the table.
 */
export async function executeIdempotently(
  api: TenantApi,
  operation: ParsedOperation<Context>,
  { key, secrets }: IdempotencyOptions,
): Promise<ExecutionResult> {
  // An operation that is over a limit is refused before it takes a connection and a lock.
  const errors = api.check(operation);
  if (errors) return { errors };
  if (key === '' || key.length > MAX_KEY_LENGTH) {
    throw badRequest(`An Idempotency-Key has 1 to ${MAX_KEY_LENGTH} characters. A UUID is a good one.`);
  }
  const { context, source, operationName, variables } = operation;
  const { tenant, caller, log } = context;
  const session = sessionOf(context);
  const id = hash('sha256', JSON.stringify([tenant.id, caller.kind, caller.id, key]), 'base64url');
  const request = JSON.stringify(['idempotency', id, source, operationName, variables ?? {}], sortKeys);
  const cipherKeys = secrets.map((secret) => createHmac('sha256', secret).update(request).digest());

  const result = await session.unit(async (): Promise<ExecutionResult> => {
    // A retry may arrive while the first attempt is still running. Without the lock, both would find no answer and run.
    await session.lock(`idempotency:${id}`);
    const [stored] = await session.rows<{ answer: string }>(
      'SELECT answer FROM _rowhouse_idempotency WHERE id = $1 AND expires_at > $2',
      [id, Date.now()],
    );
    if (stored) {
      const data = unseal(stored.answer, cipherKeys);
      operation.setHeader('idempotent-replayed', 'true');
      return { data };
    }
    const first = await api.execute(operation);
    if (first.errors) return first;
    await session.execute(
      `INSERT INTO _rowhouse_idempotency (id, answer, expires_at) VALUES ($1, $2, $3)
       ON CONFLICT (id) DO UPDATE SET answer = excluded.answer, expires_at = excluded.expires_at`,
      [id, seal(first.data, cipherKeys[0] as Buffer), Date.now() + KEPT_MILLISECONDS],
    );
    return first;
  });
  await sweep(session).catch((err: unknown) => log.warn({ err }, 'Removing expired idempotency keys failed'));
  return result;
}

/**
 * Removes a batch of expired answers. Two requests may sweep the same rows at once and conflict, so this runs after the
 * mutation's unit of work, where its failure cannot undo the mutation.
 */
async function sweep(session: Session): Promise<void> {
  const expired = `SELECT id FROM _rowhouse_idempotency WHERE expires_at <= $1 LIMIT ${SWEEP_ROWS}`;
  const now = Date.now();
  if ((await session.rows(expired, [now])).length === 0) return;
  await session.execute(`DELETE FROM _rowhouse_idempotency WHERE expires_at <= $1 AND id IN (${expired})`, [now]);
}

/** A `JSON.stringify` replacer that sorts keys, since a client that retries may send its variables in another order. */
function sortKeys(_key: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** The stored form is `v1.` and then, in base64, a nonce of 12 bytes, a tag of 16 bytes and the encrypted JSON. */
function seal(data: unknown, key: Buffer): string {
  const nonce = randomBytes(12);
  const cipher = createCipheriv('aes-256-gcm', key, nonce);
  const text = Buffer.concat([cipher.update(JSON.stringify(data)), cipher.final()]);
  return `${FORMAT}.${Buffer.concat([nonce, cipher.getAuthTag(), text]).toString('base64')}`;
}

function unseal(answer: string, keys: readonly Buffer[]): Record<string, unknown> {
  const [format, base64 = ''] = answer.split('.');
  if (format !== FORMAT) {
    throw new RowhouseError(
      'TENANT_UNAVAILABLE',
      'A newer version of Rowhouse holds the answer for this Idempotency-Key.',
    );
  }
  const bytes = Buffer.from(base64, 'base64');
  for (const key of keys) {
    const decipher = createDecipheriv('aes-256-gcm', key, bytes.subarray(0, 12)).setAuthTag(bytes.subarray(12, 28));
    try {
      const text = Buffer.concat([decipher.update(bytes.subarray(28)), decipher.final()]);
      return JSON.parse(text.toString()) as Record<string, unknown>;
    } catch {
      // The answer was encrypted under another secret, or for another request. The next key may fit.
    }
  }
  throw new RowhouseError(
    'CONFLICT',
    'This Idempotency-Key was used for a different request. Use a new key for each.',
    {
      status: 409,
      extensions: { field: 'Idempotency-Key' },
    },
  );
}

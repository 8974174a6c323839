import { randomUUID } from 'node:crypto';
import { hashApiKey, newApiKey } from '../../catalog/api-key.js';
import { badInput, conflict } from '../../catalog/input-errors.js';
import { dateOrNull, type CatalogSql } from '../../catalog/tables/catalog-sql.js';
import { RowhouseError } from '../../errors.js';
import { checkName } from '../check-name.js';
import { changeTenant } from './find-tenant.js';
import type { Fleet } from '../fleet.js';

/** A request's record holds all of its tenant's keys that are not revoked. */
const MAX_KEYS = 1000;
const PREFIX_LENGTH = 11;

/** What is known of a key. The key itself is not stored. */
export interface ApiKey {
  readonly id: string;
  readonly prefix: string;
  readonly name: string | null;
  readonly role: string;
  readonly status: 'ACTIVE' | 'EXPIRED' | 'REVOKED';
  readonly createdAt: Date;
  readonly expiresAt: Date | null;
  readonly revokedAt: Date | null;
}

export interface ApiKeyInput {
  readonly role: string;
  readonly name?: string | null | undefined;
  readonly expiresAt?: Date | null | undefined;
}

interface KeyRow extends Pick<ApiKey, 'id' | 'prefix' | 'name' | 'role'> {
  readonly created_at: string;
  readonly expires_at: string | null;
  readonly revoked_at: string | null;
}

/** `apiKey` is the credential, which cannot be had again. */
export async function createApiKey(
  fleet: Fleet,
  slug: string,
  input: ApiKeyInput,
): Promise<{ apiKey: string; key: ApiKey }> {
  const role = checkName(input.role, 'role');
  if (role === 'anonymous') throw badInput('role', 'The role "anonymous" is for callers with no key. Name another.');
  if (input.expiresAt && input.expiresAt.getTime() <= Date.now()) {
    throw badInput('expiresAt', `The key would have expired already, at ${input.expiresAt.toISOString()}.`);
  }
  const issued = issueKey({ ...input, role, name: typeof input.name === 'string' ? checkName(input.name) : null });

  await changeTenant(fleet, slug, async (tenant, { sql }) => {
    if (tenant.status === 'DELETED') throw conflict('slug', `The tenant "${slug}" is deleted. Undelete it first.`);
    const [held] = await sql.rows<{ n: number }>(
      'SELECT COUNT(*) AS n FROM rowhouse_api_keys WHERE tenant_id = $1 AND revoked_at IS NULL',
      [tenant.id],
    );
    if (held && held.n >= MAX_KEYS) {
      throw new RowhouseError('LIMIT_EXCEEDED', `A tenant may have ${MAX_KEYS} keys. Revoke some, expired ones first.`);
    }
    await storeKey(sql, tenant.id, issued);
    return { action: 'key.created', details: { id: issued.key.id, prefix: issued.key.prefix, role } };
  });
  return issued;
}

/** The roles that can do something. A key may have another, since a role can come before the release that uses it. */
export function knownRoles({ project }: Fleet): string[] {
  return [...new Set(['owner', ...Object.keys(project.config.access ?? {})])].filter((role) => role !== 'anonymous');
}

/** Oldest first, revoked ones included. */
export function listApiKeys(fleet: Fleet, tenant: { readonly id: string }): Promise<ApiKey[]> {
  return keysOf(fleet.catalog.store, tenant.id);
}

/** `id` is the key's id or its prefix. Revoking a key again changes nothing. */
export function revokeApiKey(fleet: Fleet, slug: string, id: string): Promise<ApiKey> {
  return changeKey(fleet, slug, id, async (key, sql) => {
    if (key.revokedAt) return undefined;
    await sql.execute('UPDATE rowhouse_api_keys SET revoked_at = $2 WHERE id = $1', [key.id, new Date().toISOString()]);
    return { action: 'key.revoked' };
  });
}

/** Sets when a key stops working, or with `null` that it never does. */
export function expireApiKey(fleet: Fleet, slug: string, id: string, at: Date | null): Promise<ApiKey> {
  return changeKey(fleet, slug, id, async (key, sql) => {
    if (key.revokedAt) throw conflict('id', `The key ${key.prefix} is revoked, which is final. Create another.`);
    const expiresAt = at?.toISOString() ?? null;
    await sql.execute('UPDATE rowhouse_api_keys SET expires_at = $2 WHERE id = $1', [key.id, expiresAt]);
    return { action: 'key.expirySet', expiresAt };
  });
}

export function issueKey({ role, name = null, expiresAt = null }: ApiKeyInput): { apiKey: string; key: ApiKey } {
  const apiKey = newApiKey();
  const prefix = apiKey.slice(0, PREFIX_LENGTH);
  return {
    apiKey,
    key: { id: randomUUID(), prefix, name, role, status: 'ACTIVE', createdAt: new Date(), expiresAt, revokedAt: null },
  };
}

export async function storeKey(
  sql: CatalogSql,
  tenantId: string,
  { apiKey, key }: { apiKey: string; key: ApiKey },
): Promise<void> {
  const { id, prefix, name, role, createdAt, expiresAt } = key;
  await sql.execute(
    `INSERT INTO rowhouse_api_keys (id, tenant_id, hash, prefix, name, role, created_at, expires_at)
     VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`,
    [id, tenantId, hashApiKey(apiKey), prefix, name, role, createdAt.toISOString(), expiresAt?.toISOString() ?? null],
  );
}

async function changeKey(
  fleet: Fleet,
  slug: string,
  id: string,
  work: (key: ApiKey, sql: CatalogSql) => Promise<{ action: string } | undefined>,
): Promise<ApiKey> {
  const find = async (sql: CatalogSql, tenantId: string) => {
    const [key, other] = (await keysOf(sql, tenantId)).filter((key) => key.id === id || key.prefix === id);
    if (other) throw badInput('id', 'Several keys have that prefix. Give the id of one.');
    if (key) return key;
    // The argument is not repeated, because it may be a whole key that was pasted by mistake.
    throw new RowhouseError('NOT_FOUND', `The tenant "${slug}" has no key with that id or prefix.`, {
      extensions: { field: 'id' },
    });
  };
  const { tenant } = await changeTenant(fleet, slug, async (tenant, { sql }) => {
    const key = await find(sql, tenant.id);
    const outcome = await work(key, sql);
    if (!outcome) return undefined;
    const { action, ...details } = outcome;
    return { action, details: { id: key.id, prefix: key.prefix, ...details } };
  });
  return find(fleet.catalog.store, tenant.id);
}

async function keysOf(sql: CatalogSql, tenantId: string): Promise<ApiKey[]> {
  const rows = await sql.rows<KeyRow>('SELECT * FROM rowhouse_api_keys WHERE tenant_id = $1 ORDER BY created_at, id', [
    tenantId,
  ]);
  return rows.map(({ id, prefix, name, role, ...times }) => {
    const expiresAt = dateOrNull(times.expires_at);
    const revokedAt = dateOrNull(times.revoked_at);
    const status = revokedAt ? 'REVOKED' : expiresAt && expiresAt.getTime() <= Date.now() ? 'EXPIRED' : 'ACTIVE';
    return { id, prefix, name, role, status, createdAt: new Date(times.created_at), expiresAt, revokedAt };
  });
}

// The SQL on `_rowhouse_users`, the table in each tenant's database that holds its users.

import { randomUUID } from 'node:crypto';
import type { Sql, SqlValue } from '../../database/session.js';
import { RowhouseError } from '../../errors.js';
import { badField } from '../access-errors.js';
import { isStorable } from './user-input.js';

/** A row of `_rowhouse_users`. Times are in milliseconds. */
export interface UserRow {
  readonly id: string;
  readonly email: string;
  readonly name: string | null;
  readonly role: string;
  readonly password_hash: string | null;
  readonly disabled: 0 | 1;
  readonly token_version: number;
  readonly created_at: number;
  readonly signed_in_at: number | null;
}

type NewUser = Pick<UserRow, 'email' | 'name' | 'role' | 'password_hash'>;

export type UserChanges = { -readonly [Column in keyof NewUser | 'disabled' | 'token_version']?: UserRow[Column] };

export interface UserSearch {
  readonly search: string;
  readonly role: string | undefined;
  readonly first: number;
  readonly after: string | undefined;
}

export interface UserPage {
  readonly nodes: UserRow[];
  readonly nextCursor: string | null;
  totalCount(): Promise<number>;
}

export async function findUser(sql: Sql, column: 'id' | 'email', value: string): Promise<UserRow | undefined> {
  if (!isStorable(value)) return undefined;
  return (await sql.rows<UserRow>(`SELECT * FROM _rowhouse_users WHERE ${column} = $1`, [value]))[0];
}

/**
 * Reads a user and locks its row: another transaction that locks or changes the user waits until this one ends. It is
 * an `UPDATE` that changes nothing, because SQLite has no `SELECT … FOR UPDATE`.
 */
export async function lockUser(sql: Sql, id: string): Promise<UserRow | undefined> {
  if (!isStorable(id)) return undefined;
  return (await sql.rows<UserRow>('UPDATE _rowhouse_users SET role = role WHERE id = $1 RETURNING *', [id]))[0];
}

export async function insertUser(sql: Sql, { email, name, role, password_hash }: NewUser): Promise<UserRow> {
  const [user] = await sql.rows<UserRow>(
    `INSERT INTO _rowhouse_users (id, email, name, role, password_hash, created_at) VALUES ($1, $2, $3, $4, $5, $6)
     ON CONFLICT (email) DO NOTHING RETURNING *`,
    [randomUUID(), email, name, role, password_hash, Date.now()],
  );
  if (!user) throw emailTaken();
  return user;
}

/** Changes a user. It writes every changeable column, so `user` must come from `lockUser` in this transaction. */
export async function updateUser(sql: Sql, user: UserRow, changes: UserChanges): Promise<UserRow> {
  const next = { ...user, ...changes };
  if (next.email !== user.email && (await findUser(sql, 'email', next.email))) throw emailTaken();
  await sql.execute(
    `UPDATE _rowhouse_users SET email = $2, name = $3, role = $4, password_hash = $5, disabled = $6, token_version = $7
     WHERE id = $1`,
    [next.id, next.email, next.name, next.role, next.password_hash, next.disabled, next.token_version],
  );
  return next;
}

export async function recordSignIn(sql: Sql, user: UserRow): Promise<UserRow> {
  const now = Date.now();
  await sql.execute('UPDATE _rowhouse_users SET signed_in_at = $2 WHERE id = $1', [user.id, now]);
  return { ...user, signed_in_at: now };
}

export async function deleteUser(sql: Sql, id: string): Promise<void> {
  await sql.execute('DELETE FROM _rowhouse_users WHERE id = $1', [id]);
}

/** One page of the users whose email contains `search`, oldest first. */
export async function listUsers(sql: Sql, { search, role, first, after }: UserSearch): Promise<UserPage> {
  if (!isStorable(search + (role ?? ''))) return { nodes: [], nextCursor: null, totalCount: () => Promise.resolve(0) };
  const matching = `FROM _rowhouse_users WHERE email LIKE $1 ESCAPE '!' AND role = COALESCE($2, role)`;
  const values: SqlValue[] = [`%${search.replace(/[!%_]/g, '!$&')}%`, role ?? null];
  const rows = await sql.rows<UserRow>(
    `SELECT * ${matching} AND (created_at, id) > ($3, $4) ORDER BY created_at, id LIMIT $5`,
    [...values, ...positionOf(after), first + 1],
  );
  const last = rows.length > first ? rows[first - 1] : undefined;
  return {
    nodes: rows.slice(0, first),
    nextCursor: last ? Buffer.from(`${last.created_at} ${last.id}`).toString('base64url') : null,
    totalCount: async () => (await sql.rows<{ n: number }>(`SELECT COUNT(*) AS n ${matching}`, values))[0]?.n ?? 0,
  };
}

function positionOf(cursor: string | undefined): [createdAt: number, id: string] {
  if (cursor === undefined) return [0, ''];
  const [, createdAt, id] = /^(\d{1,15}) ([\w-]+)$/.exec(Buffer.from(cursor, 'base64url').toString()) ?? [];
  if (id === undefined) throw badField('after', '"after" must be the nextCursor of an earlier page.');
  return [Number(createdAt), id];
}

function emailTaken(): RowhouseError {
  return new RowhouseError('CONFLICT', 'A user with this email already exists.', { extensions: { field: 'email' } });
}

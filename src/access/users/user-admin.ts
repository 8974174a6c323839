import { RowhouseError } from '../../errors.js';
import type { Context } from '../../project/context.js';
import { badField } from '../access-errors.js';
import { sessionOf } from '../context-session.js';
import type { Passwords } from './passwords.js';
import { checkedEmail, checkedName, checkedPassword, checkedRole, normalizeEmail } from './user-input.js';
import { scopeOf, type UserSessions } from './user-sessions.js';
import * as table from './user-table.js';

type Given<Fields> = { readonly [Name in keyof Fields]?: Fields[Name] | null };

export type UserInput = Given<{ email: string; role: string; password: string; name: string; disabled: boolean }>;
export type UserKey = Given<{ id: string; email: string }>;
export type UserQuery = Given<{ search: string; role: string; first: number; after: string }>;

interface Parts {
  readonly roles: readonly string[];
  readonly passwords: Passwords;
  readonly sessions: UserSessions;
}

const DEFAULT_PAGE = 20;
const MAX_PAGE = 1000;

/**
 * What an owner does to the tenant's users: find, list, create, update and delete them. It does not check the caller's
 * role, since the API lets only `owner` reach these fields.
 */
export class UserAdmin {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  find(context: Context, { id = null, email = null }: UserKey): Promise<table.UserRow | undefined> {
    if (id !== null && email === null) return table.findUser(sessionOf(context), 'id', id);
    if (email !== null && id === null) return table.findUser(sessionOf(context), 'email', normalizeEmail(email));
    throw new RowhouseError('BAD_USER_INPUT', 'Give either an id or an email.');
  }

  list(context: Context, query: UserQuery): Promise<table.UserPage> {
    const first = query.first ?? DEFAULT_PAGE;
    if (first < 0) throw badField('first', '"first" cannot be negative.');
    if (first > MAX_PAGE) throw new RowhouseError('LIMIT_EXCEEDED', `A page holds ${MAX_PAGE} rows at most.`);
    return table.listUsers(sessionOf(context), {
      search: normalizeEmail(query.search ?? ''),
      role: query.role ?? undefined,
      after: query.after ?? undefined,
      first,
    });
  }

  async create(context: Context, input: UserInput): Promise<table.UserRow> {
    return table.insertUser(sessionOf(context), {
      email: checkedEmail(input.email ?? null),
      role: checkedRole(input.role ?? null, this.#parts.roles),
      name: checkedName(input.name),
      password_hash: await this.#hash(context, input.password ?? null),
    });
  }

  async update(context: Context, id: string, input: UserInput): Promise<table.UserRow> {
    const { sessions } = this.#parts;
    const changes = await this.#changesOf(context, input);
    const user = await lockExisting(context, id);
    const next = { ...user, ...changes };
    const scope = scopeOf(context);
    // Disabling a user or changing the password signs the user out everywhere. An access token holds the role and the
    // email, so changing either revokes the tokens, but the user's sessions can still fetch new ones.
    if (next.disabled > user.disabled || next.password_hash !== user.password_hash) {
      return sessions.endAll(scope, user, changes);
    }
    if (next.role !== user.role || next.email !== user.email) return sessions.revokeTokens(scope, user, changes);
    return table.updateUser(scope.sql, user, changes);
  }

  async delete(context: Context, id: string): Promise<table.UserRow> {
    const user = await lockExisting(context, id);
    await this.#parts.sessions.endAll(scopeOf(context), user);
    await table.deleteUser(sessionOf(context), id);
    return user;
  }

  async #changesOf(context: Context, input: UserInput): Promise<table.UserChanges> {
    const { email, role, name, disabled, password } = input;
    if (disabled === null) throw badField('disabled', '"disabled" must be true or false.');
    const changes: table.UserChanges = {};
    if (email !== undefined) changes.email = checkedEmail(email);
    if (role !== undefined) changes.role = checkedRole(role, this.#parts.roles);
    if (name !== undefined) changes.name = checkedName(name);
    if (disabled !== undefined) changes.disabled = disabled ? 1 : 0;
    if (password !== undefined) changes.password_hash = await this.#hash(context, password);
    return changes;
  }

  async #hash({ tenant }: Context, password: string | null): Promise<string | null> {
    return password === null ? null : this.#parts.passwords.hash(tenant.id, checkedPassword(password));
  }
}

async function lockExisting(context: Context, id: string): Promise<table.UserRow> {
  const user = await table.lockUser(sessionOf(context), id);
  if (!user) throw new RowhouseError('NOT_FOUND', 'There is no user with this id.');
  return user;
}

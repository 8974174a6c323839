import type { GraphQLResolveInfo } from 'graphql';
import type { Directory } from '../../catalog/directory/directory.js';
import type { Databases } from '../../database/databases.js';
import { assignableRoles } from '../../project/assignable-roles.js';
import type { Config, Resolver } from '../../project/config.js';
import type { ApiModule } from '../api-module.js';
import type { AccessTokens } from '../tokens/access-tokens.js';
import type { BearerTokens } from '../tokens/bearer-tokens.js';
import type { Revocations } from '../tokens/revocations.js';
import { Accounts } from './accounts.js';
import { assertPasswordFieldIsFirst } from './password-field-first.js';
import { Passwords } from './passwords.js';
import { UserAdmin, type UserInput, type UserKey, type UserQuery } from './user-admin.js';
import { UserSessions } from './user-sessions.js';
import type { UserRow } from './user-table.js';
import { usersSchema } from './users-schema.js';

interface Parts {
  readonly config: Config;
  readonly directory: Directory;
  readonly databases: Pick<Databases, 'session'>;
  readonly accessTokens: AccessTokens;
  readonly revocations: Revocations;
  readonly tokens: BearerTokens;
}

interface Credentials {
  email: string;
  password: string;
}

/** The users' part of the tenant API, with its resolvers: signing in and out, and an owner's management of users. */
export function createUsersModule(parts: Parts): ApiModule {
  const shared = {
    roles: assignableRoles(parts.config),
    passwords: new Passwords(),
    sessions: new UserSessions(parts),
  };
  const accounts = new Accounts({ ...parts, ...shared });
  const admin = new UserAdmin(shared);

  const Query: Record<string, Resolver> = {
    whoAmI: (_, __, { caller }) => caller,
    authUser: (_, key: UserKey, context) => admin.find(context, key),
    authUsers: (_, query: UserQuery, context) => admin.list(context, query),
  };

  const Mutation: Record<string, Resolver> = {
    signIn(_, { email, password }: Credentials, context, info) {
      assertPasswordFieldIsFirst(info);
      return accounts.signIn(context, email, password);
    },
    signUp(_, input: Credentials, context, info) {
      assertPasswordFieldIsFirst(info);
      return accounts.signUp(context, input);
    },
    refreshSession: (_, { refreshToken }: { refreshToken: string }, context) => accounts.refresh(context, refreshToken),
    signOut: (_, args: { refreshToken?: string | null; everywhere: boolean | null }, context) =>
      accounts.signOut(context, args.refreshToken ?? undefined, args.everywhere === true),
    changePassword(_, args: { currentPassword: string; newPassword: string }, context, info) {
      assertPasswordFieldIsFirst(info);
      return accounts.changePassword(context, args.currentPassword, args.newPassword);
    },
    createAuthUser(_, { data }: { data: UserInput }, context, info) {
      assertFirstIfHashing(data, info);
      return admin.create(context, data);
    },
    updateAuthUser(_, { id, data }: { id: string; data: UserInput }, context, info) {
      assertFirstIfHashing(data, info);
      return admin.update(context, id, data);
    },
    deleteAuthUser: (_, { id }: { id: string }, context) => admin.delete(context, id),
  };

  const AuthUser: Record<string, (user: UserRow) => unknown> = {
    disabled: (user) => user.disabled === 1,
    hasPassword: (user) => user.password_hash !== null,
    createdAt: (user) => new Date(user.created_at),
    signedInAt: (user) => (user.signed_in_at === null ? null : new Date(user.signed_in_at)),
  };

  return { ...usersSchema, resolvers: { Query, Mutation, AuthUser } };
}

function assertFirstIfHashing({ password }: UserInput, info: GraphQLResolveInfo): void {
  if (typeof password === 'string') assertPasswordFieldIsFirst(info);
}

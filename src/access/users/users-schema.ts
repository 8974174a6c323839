import type { ApiModule } from '../api-module.js';

/** The users' part of the tenant API without its resolvers, so that `rowhouse schema` can print it with no database. */
export const usersSchema: ApiModule = {
  resolvers: {},
  open: ['whoAmI', 'signIn', 'signUp', 'refreshSession', 'signOut', 'changePassword'],
  // These cannot be granted to another role, because a role that could manage users could make itself an owner.
  reserved: ['authUser', 'authUsers', 'createAuthUser', 'updateAuthUser', 'deleteAuthUser'],
  typeDefs: /* GraphQL */ `
    extend type Query {
      "Who the request's credential stands for."
      whoAmI: AuthCaller!
      "A user, by id or by email. For owners."
      authUser(id: ID, email: String): AuthUser
      "The tenant's users, oldest first. \`search\` matches part of an email. For owners."
      authUsers(search: String, role: String, first: Int = 20, after: String): AuthUserPage!
    }

    extend type Mutation {
      signIn(email: String!, password: String!): AuthTokens!
      "Makes a user and signs it in, if the tenant allows sign-up."
      signUp(email: String!, password: String!, name: String): AuthTokens!
      "Trades a refresh token, which works once, for new tokens. Send it with no Authorization header."
      refreshSession(refreshToken: String!): AuthTokens!
      "Ends the caller's session, or the one that \`refreshToken\` belongs to. \`everywhere\` ends all of the caller's."
      signOut(refreshToken: String, everywhere: Boolean = false): Boolean!
      "Ends all of the caller's sessions and starts a new one."
      changePassword(currentPassword: String!, newPassword: String!): AuthTokens!
      "For owners."
      createAuthUser(data: AuthUserCreateInput!): AuthUser!
      "For owners. Any change but to the name revokes the user's access tokens."
      updateAuthUser(id: ID!, data: AuthUserUpdateInput!): AuthUser!
      "For owners."
      deleteAuthUser(id: ID!): AuthUser!
    }

    type AuthCaller {
      "\`anonymous\`, \`apiKey\` or \`user\`."
      kind: String!
      id: ID
      role: String!
      email: String
    }

    type AuthTokens {
      "Send it as \`Authorization: Bearer …\`."
      accessToken: String!
      "Seconds until the access token expires."
      expiresIn: Int!
      refreshToken: String!
      user: AuthUser!
    }

    "Someone who can sign in to this tenant."
    type AuthUser {
      id: ID!
      email: String!
      name: String
      role: String!
      disabled: Boolean!
      "Without a password, a user cannot sign in."
      hasPassword: Boolean!
      createdAt: DateTime!
      signedInAt: DateTime
    }

    type AuthUserPage {
      nodes: [AuthUser!]!
      totalCount: Int!
      "Pass it as \`after\` for the next page. Null on the last page."
      nextCursor: String
    }

    input AuthUserCreateInput {
      email: String!
      role: String!
      password: String
      name: String
    }

    "An absent field is left alone. Null clears the name or the password."
    input AuthUserUpdateInput {
      email: String
      role: String
      password: String
      name: String
      disabled: Boolean
    }
  `,
};

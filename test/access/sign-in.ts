import { randomUUID, scryptSync } from 'node:crypto';
import { inDatabase } from './workspace.js';

export const PASSWORD = 'correct horse battery';
export const TOKENS = 'accessToken refreshToken expiresIn user { id email role }';
export const WHO = '{ whoAmI { kind id role email } }';
export const SIGN_IN = `mutation ($email: String!, $password: String!) {
  tokens: signIn(email: $email, password: $password) { ${TOKENS} }
}`;
export const REFRESH = `mutation ($refreshToken: String!) { tokens: refreshSession(refreshToken: $refreshToken) { ${TOKENS} } }`;
export const UPDATE_USER = `mutation ($id: ID!, $data: AuthUserUpdateInput!) {
  user: updateAuthUser(id: $id, data: $data) { email name role disabled hasPassword }
}`;

// A hash records its own cost, so one that costs nothing keeps the tests quick.
const salt = Buffer.from('saltsaltsalt');
const key = scryptSync(PASSWORD, salt, 32, { N: 2, r: 1, p: 1 });
const CHEAP_HASH = `$scrypt$ln=1,r=1,p=1$${salt.toString('base64')}$${key.toString('base64').slice(0, 43)}`;

/** Adds a user whose password is `PASSWORD` to the tenant of `owner`, and signs it in. */
export async function addUser(app, owner, role = 'member', email = `${randomUUID()}@example.com`) {
  const { user } = await owner.data(
    'mutation ($data: AuthUserCreateInput!) { user: createAuthUser(data: $data) { id } }',
    { data: { email, role } },
  );
  await inDatabase(app, owner.slug, (sql) =>
    sql.execute('UPDATE _rowhouse_users SET password_hash = $2 WHERE id = $1', [user.id, CHEAP_HASH]),
  );
  return signIn(app, owner.host, email);
}

/** A client with a new session, and that session's tokens. */
export async function signIn(app, host, email, password = PASSWORD) {
  const { tokens } = await app.at(host).data(SIGN_IN, { email, password });
  return Object.assign(app.at(host, tokens.accessToken), tokens, tokens.user);
}

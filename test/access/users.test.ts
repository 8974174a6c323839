import { jest } from '@jest/globals';
import { updateSettings } from '../../src/fleet/tenants/configure-tenant.js';
import { engines } from '../support/engines.js';
import { startApp } from '../support/server.js';
import { addUser, PASSWORD, REFRESH, SIGN_IN, signIn, TOKENS, UPDATE_USER, WHO } from './sign-in.js';
import { inDatabase, makeWorkspace, member } from './workspace.js';

const SIGN_UP = `mutation ($email: String!, $password: String!) {
  tokens: signUp(email: $email, password: $password, name: "Ann") { ${TOKENS} }
}`;
const CREATE_USER = 'mutation ($data: AuthUserCreateInput!) { user: createAuthUser(data: $data) { id hasPassword } }';
const CHANGE_PASSWORD = `mutation ($old: String!) {
  tokens: changePassword(currentPassword: $old, newPassword: "a brand new one") { ${TOKENS} }
}`;

afterEach(() => jest.restoreAllMocks());

describe.each(engines)('users on %s', (engine) => {
  let app, owner, anonymous;
  const refresh = ({ refreshToken }) => anonymous(REFRESH, { refreshToken });
  const sql = (text, values) => inDatabase(app, 'acme', (session) => session.execute(text, values));
  const fieldOf = ({ code, errors }) => [code, errors[0].extensions.field];

  beforeAll(async () => {
    app = await startApp({ dir: await makeWorkspace(), engine, config: { access: { member, guest: {} } } });
    owner = await app.register('acme');
    anonymous = app.at(owner.host);
  });
  afterAll(() => app?.stop());

  describe('signing in', () => {
    test('gives a token that stands for the user, whatever the case of the email', async () => {
      const data = { email: ' Zoë@Example.com ', role: 'member', password: PASSWORD };
      const { user } = await owner.data(CREATE_USER, { data });
      const zoe = await signIn(app, owner.host, 'ZOE\u0308@example.COM');
      expect(zoe.expiresIn).toBe(900);
      expect(await zoe.data(WHO)).toEqual({
        whoAmI: { kind: 'user', id: user.id, role: 'member', email: 'zoë@example.com' },
      });
      expect(await zoe.data('{ teams { totalCount } }')).toEqual({ teams: { totalCount: 0 } });
    });

    test('answers alike for a wrong password, an unknown email, a disabled user and one with no password', async () => {
      const [known, disabled] = [await addUser(app, owner), await addUser(app, owner)];
      await owner.data(UPDATE_USER, { id: disabled.id, data: { disabled: true } });
      await owner.data(CREATE_USER, { data: { email: 'invited@example.com', role: 'member' } });
      const answers = await Promise.all([
        anonymous(SIGN_IN, { email: known.email, password: 'wrong password' }),
        anonymous(SIGN_IN, { email: 'no\nbody@example.com', password: PASSWORD }),
        anonymous(SIGN_IN, { email: disabled.email, password: PASSWORD }),
        anonymous(SIGN_IN, { email: 'invited@example.com', password: '' }),
      ]);
      expect(answers[0]).toMatchObject({ status: 401, code: 'UNAUTHENTICATED' });
      expect(new Set(answers.map(({ status, text }) => status + text)).size).toBe(1);
    });

    test('is throttled although each failed mutation rolls back, and forged addresses do not help', async () => {
      const { email } = await addUser(app, owner);
      const guess = (_, index) =>
        anonymous(SIGN_IN, { email, password: 'x' }, { 'x-forwarded-for': `192.0.2.${index}` });
      const answers = await Promise.all(Array.from({ length: 14 }, guess));
      expect(answers.filter(({ status }) => status === 401)).toHaveLength(10);
      const refused = await anonymous(SIGN_IN, { email, password: PASSWORD });
      expect(refused).toMatchObject({ status: 429, code: 'RATE_LIMITED' });
      expect(Number(refused.headers['retry-after'])).toBeGreaterThan(60);
    });

    test('cannot be tried twice in one request', async () => {
      const { email } = await addUser(app, owner);
      const field = `signIn(email: "${email}", password: "${PASSWORD}") { expiresIn }`;
      const answer = await anonymous(`mutation { ...first b: ${field} } fragment first on Mutation { a: ${field} }`);
      expect(answer).toMatchObject({ code: 'BAD_USER_INPUT', data: null, errors: [{ path: ['b'] }] });
    });

    test('can be retried with an Idempotency-Key, which starts one session and stores no token', async () => {
      const { id, email } = await addUser(app, owner);
      const send = (password) => anonymous(SIGN_IN, { email, password }, { 'idempotency-key': id });
      const [first, again] = [await send(PASSWORD), await send(PASSWORD)];
      expect([again.data, (await send('wrong password')).data]).toEqual([first.data, null]);
      const stored = await inDatabase(app, 'acme', (session) => session.rows('SELECT * FROM _rowhouse_idempotency'));
      expect(stored).toHaveLength(1);
      expect(JSON.stringify(stored)).not.toContain(first.data.tokens.refreshToken);
    });

    test('leaves no password or token in the database or the log', async () => {
      const user = await addUser(app, owner);
      const stored = await inDatabase(app, 'acme', async (session) => [
        await session.rows('SELECT * FROM _rowhouse_users'),
        await session.rows('SELECT * FROM _rowhouse_sessions'),
      ]);
      const text = JSON.stringify([stored, app.logs]);
      expect(text).toContain(user.id);
      for (const secret of [PASSWORD, user.accessToken, ...user.refreshToken.split('.').slice(1)]) {
        expect(text).not.toContain(secret);
      }
    });

    test('gives an access token that expires, and a session that outlives it', async () => {
      const user = await addUser(app, owner);
      await user.data(WHO);
      jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 901_000);
      expect(await user(WHO)).toMatchObject({ status: 401, errors: [{ message: expect.stringContaining('expired') }] });
      expect((await refresh(user)).errors).toBeUndefined();
    });
  });

  describe('refreshing', () => {
    test('rotates the token, and of several tabs at once one wins without ending the session', async () => {
      const user = await addUser(app, owner);
      const answers = await Promise.all([1, 2, 3, 4].map(() => refresh(user)));
      expect(answers.map(({ status }) => status).sort()).toEqual([200, 401, 401, 401]);
      const { tokens } = answers.find(({ data }) => data).data;
      expect((await app.at(owner.host, tokens.accessToken).data(WHO)).whoAmI.id).toBe(user.id);
      expect((await refresh(tokens)).status).toBe(200);
    });

    test('with a token that was spent long ago ends the whole session', async () => {
      const stolen = await addUser(app, owner);
      const { tokens } = (await refresh((await refresh(stolen)).data.tokens)).data;
      await sql('UPDATE _rowhouse_sessions SET refreshed_at = refreshed_at - 60000 WHERE user_id = $1', [stolen.id]);
      expect((await refresh(stolen)).code).toBe('UNAUTHENTICATED');
      while ((await app.at(owner.host, tokens.accessToken)(WHO)).status !== 401) await new Promise(setImmediate);
      expect((await refresh(tokens)).code).toBe('UNAUTHENTICATED');
    });

    test('fails after thirty idle days', async () => {
      const user = await addUser(app, owner);
      const longAgo = Date.now() - 31 * 86_400_000;
      await sql('UPDATE _rowhouse_sessions SET refreshed_at = $2 WHERE user_id = $1', [user.id, longAgo]);
      expect((await refresh(user)).code).toBe('UNAUTHENTICATED');
    });

    test('takes no access token, and a refresh token opens nothing else', async () => {
      const user = await addUser(app, owner);
      expect((await refresh({ refreshToken: user.accessToken })).code).toBe('UNAUTHENTICATED');
      expect((await app.at(owner.host, user.refreshToken)(WHO)).code).toBe('UNAUTHENTICATED');
    });
  });

  describe('signing out', () => {
    const alive = async (session) => [(await session(WHO)).status === 200, (await refresh(session)).status === 200];

    test('ends that session and no other', async () => {
      const laptop = await addUser(app, owner);
      const phone = await signIn(app, owner.host, laptop.email);
      expect(await laptop.data('mutation { signOut }')).toEqual({ signOut: true });
      expect([await alive(laptop), await alive(phone)]).toEqual([
        [false, false],
        [true, true],
      ]);
    });

    test('works with the refresh token alone', async () => {
      const user = await addUser(app, owner);
      const signOut = `mutation { signOut(refreshToken: "${user.refreshToken}") }`;
      expect([await anonymous.data(signOut), await anonymous.data(signOut)]).toEqual([
        { signOut: true },
        { signOut: false },
      ]);
      expect(await alive(user)).toEqual([false, false]);
    });

    test('everywhere ends them all, and the user can sign in again at once', async () => {
      const laptop = await addUser(app, owner);
      const phone = await signIn(app, owner.host, laptop.email);
      await laptop.data('mutation { signOut(everywhere: true) }');
      expect(await alive(phone)).toEqual([false, false]);
      expect(await alive(await signIn(app, owner.host, laptop.email))).toEqual([true, true]);
    });

    test('needs a session', async () => {
      expect((await anonymous('mutation { signOut }')).code).toBe('UNAUTHENTICATED');
      expect((await owner('mutation { signOut }')).code).toBe('FORBIDDEN');
    });

    test('follows from a password change, which needs the old password', async () => {
      const laptop = await addUser(app, owner);
      const phone = await signIn(app, owner.host, laptop.email);
      expect(fieldOf(await laptop(CHANGE_PASSWORD, { old: 'wrong' }))).toEqual(['BAD_USER_INPUT', 'currentPassword']);
      const { tokens } = await laptop.data(CHANGE_PASSWORD, { old: PASSWORD });
      expect(await alive(phone)).toEqual([false, false]);
      expect((await app.at(owner.host, tokens.accessToken)(WHO)).status).toBe(200);
      expect((await signIn(app, owner.host, laptop.email, 'a brand new one')).id).toBe(laptop.id);
    });
  });

  describe('signing up', () => {
    const ann = { email: 'ann@example.com', password: PASSWORD };

    test('is off until the tenant allows it, and then gives the role in its settings', async () => {
      expect((await anonymous(SIGN_UP, ann)).code).toBe('FORBIDDEN');
      await updateSettings(app.fleet, 'acme', { signUp: { role: 'guest' } });
      const { tokens } = await anonymous.data(SIGN_UP, ann);
      expect((await app.at(owner.host, tokens.accessToken).data(WHO)).whoAmI.role).toBe('guest');
      expect(fieldOf(await anonymous(SIGN_UP, { ...ann, email: 'ANN@example.com' }))).toEqual(['CONFLICT', 'email']);
      expect(fieldOf(await anonymous(SIGN_UP, { ...ann, password: 'short' }))).toEqual(['BAD_USER_INPUT', 'password']);
    });

    test('never makes an owner, even if the setting got past validation', async () => {
      await expect(updateSettings(app.fleet, 'acme', { signUp: { role: 'owner' } })).rejects.toThrow('owner');
      const { store, directory } = app.fleet.catalog;
      await store.execute('UPDATE rowhouse_tenants SET settings = $1', ['{"signUp":{"role":"owner"}}']);
      await directory.touch((await directory.bySlug('acme')).id);
      expect((await anonymous(SIGN_UP, { ...ann, email: 'eve@example.com' })).data).toBeFalsy();
      await updateSettings(app.fleet, 'acme', {}, { replace: true });
      expect(await owner.data('{ authUser(email: "eve@example.com") { id } }')).toEqual({ authUser: null });
    });
  });

  describe('administration', () => {
    test('is for owners alone, be they keys or users', async () => {
      const [user, boss] = [await addUser(app, owner), await addUser(app, owner, 'owner')];
      for (const query of [
        '{ authUsers { totalCount } }',
        `{ authUser(id: "${boss.id}") { email } }`,
        'mutation { createAuthUser(data: { email: "new@example.com", role: "owner" }) { id } }',
        `mutation { updateAuthUser(id: "${user.id}", data: { role: "owner" }) { id } }`,
        `mutation { deleteAuthUser(id: "${boss.id}") { id } }`,
      ]) {
        expect([(await user(query)).code, (await anonymous(query)).code]).toEqual(['FORBIDDEN', 'UNAUTHENTICATED']);
      }
      expect(await boss.data(`{ authUser(id: "${user.id}") { role } }`)).toEqual({ authUser: { role: 'member' } });
    });

    test('a new role revokes the access token, and a refresh brings the new role', async () => {
      const user = await addUser(app, owner, 'owner');
      await user.data(WHO);
      await owner.data(UPDATE_USER, { id: user.id, data: { role: 'guest' } });
      expect((await user(WHO)).status).toBe(401);
      const { tokens } = (await refresh(user)).data;
      expect((await app.at(owner.host, tokens.accessToken).data(WHO)).whoAmI.role).toBe('guest');
    });

    test.each([
      [
        'disabled and enabled again',
        ['updateAuthUser(id: $id, data: { disabled: true })', 'updateAuthUser(id: $id, data: { disabled: false })'],
      ],
      ['left with no password', ['updateAuthUser(id: $id, data: { password: null })']],
      ['deleted', ['deleteAuthUser(id: $id)']],
    ])('a user who is %s loses every token', async (_, steps) => {
      const user = await addUser(app, owner);
      await user.data(WHO);
      for (const step of steps) await owner.data(`mutation ($id: ID!) { ${step} { id } }`, { id: user.id });
      expect([(await user(WHO)).status, (await refresh(user)).status]).toEqual([401, 401]);
    });

    test('a new name, or a change that rolls back, revokes nothing', async () => {
      const user = await addUser(app, owner);
      const { user: renamed } = await owner.data(UPDATE_USER, { id: user.id, data: { name: 'Bo' } });
      expect(renamed).toEqual({ email: user.email, name: 'Bo', role: 'member', disabled: false, hasPassword: true });
      const failed = await owner(
        `mutation { a: deleteAuthUser(id: "${user.id}") { id } b: deleteAuthUser(id: "x") { id } }`,
      );
      expect(failed.code).toBe('NOT_FOUND');
      expect((await user(WHO)).status).toBe(200);
    });

    test.each([
      [{ email: 'not an email' }, 'BAD_USER_INPUT', 'email', 'name@example.com'],
      [{ email: null }, 'BAD_USER_INPUT', 'email', 'name@example.com'],
      [{ email: 'Invited@example.com' }, 'CONFLICT', 'email', 'already exists'],
      [{ role: 'membr' }, 'BAD_USER_INPUT', 'role', 'Did you mean "member"?'],
      [{ role: 'anonymous' }, 'BAD_USER_INPUT', 'role', 'owner, member, guest'],
      [{ password: 'x'.repeat(1025) }, 'BAD_USER_INPUT', 'password', '1024'],
      [{ name: 'a\nb' }, 'BAD_USER_INPUT', 'name', 'one line'],
    ])('bad input is refused with its field (%#)', async (data, code, field, text) => {
      await owner(CREATE_USER, { data: { email: 'invited@example.com', role: 'member' } });
      const answer = await owner(UPDATE_USER, { id: (await addUser(app, owner)).id, data });
      expect(fieldOf(answer)).toEqual([code, field]);
      expect(answer.errors[0].message).toContain(text);
    });

    test('lists users in pages, and a search is plain text', async () => {
      const emails = ['a_1@list.test', 'a_2@list.test', 'a_3@list.test', 'ax4@list.test'];
      const fields = emails.map(
        (email, n) => `u${n}: createAuthUser(data: { email: "${email}", role: "guest" }) { id }`,
      );
      await owner.data(`mutation { ${fields.join(' ')} }`);
      const list = `query ($after: String) {
        page: authUsers(search: "A_", role: "guest", first: 2, after: $after) { nodes { email createdAt } totalCount nextCursor }
      }`;
      const { page: first } = await owner.data(list);
      const { page: second } = await owner.data(list, { after: first.nextCursor });
      expect([...first.nodes, ...second.nodes].map(({ email }) => email).sort()).toEqual(emails.slice(0, 3));
      expect(second).toMatchObject({
        totalCount: 3,
        nextCursor: null,
        nodes: [{ createdAt: expect.stringMatching(/Z$/) }],
      });
      expect(fieldOf(await owner(list, { after: 'nonsense' }))).toEqual(['BAD_USER_INPUT', 'after']);
      expect((await owner('{ authUsers(first: 1001) { totalCount } }')).code).toBe('LIMIT_EXCEEDED');
    });
  });
});

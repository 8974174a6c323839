import { setTimeout as sleep } from 'node:timers/promises';
import { jest } from '@jest/globals';
import { createApiKey, expireApiKey, revokeApiKey } from '../../src/fleet/tenants/api-keys.js';
import { engines } from '../support/engines.js';
import { SECRET, startApp } from '../support/server.js';
import { addUser, REFRESH, UPDATE_USER, WHO } from '../access/sign-in.js';
import { operate } from '../access/socket.js';
import { makeWorkspace, member } from '../access/workspace.js';

const config = { access: { member, guest: {} } };

async function untilRefused(client) {
  while ((await client(WHO)).status !== 401) await sleep(25);
}

afterEach(() => jest.restoreAllMocks());

describe.each(engines)('two servers of one fleet on %s', (engine) => {
  let dir, app, other, owner;
  let lastId = 0;
  const onOther = ({ host, key }) => other.at(host, key);
  const write = () => owner.data(`mutation { createTeam(data: { id: ${++lastId}, zone: "mine", name: "x" }) { id } }`);

  async function addKey() {
    const { apiKey, key } = await createApiKey(app.fleet, 'acme', { role: 'member' });
    return Object.assign(app.at(owner.host, apiKey), { id: key.id });
  }

  beforeAll(async () => {
    dir = await makeWorkspace();
    app = await startApp({ dir, engine, catalog: engine, config });
    other = await startApp({ dir, config, env: app.env });
    owner = await app.register('acme');
  });
  afterAll(() => Promise.all([app?.stop(), other?.stop()]));

  const changeUser = (data) => [() => addUser(app, owner), ({ id }) => owner.data(UPDATE_USER, { id, data })];
  const revocations = [
    ['revoking a key', addKey, ({ id }) => revokeApiKey(app.fleet, 'acme', id)],
    ['expiring a key', addKey, ({ id }) => expireApiKey(app.fleet, 'acme', id, new Date())],
    ['disabling a user', ...changeUser({ disabled: true })],
    ["changing a user's role", ...changeUser({ role: 'guest' })],
    ['signing out', () => addUser(app, owner), (user) => user.data('mutation { signOut }')],
  ];

  test.each(revocations)('%s holds at once here, and there as soon as the catalog tells', async (_, make, revoke) => {
    const client = await make();
    await client.data(WHO);
    await onOther(client).data(WHO);
    const told = new Promise((resolve) => other.fleet.catalog.directory.onChange(resolve));
    await revoke(client);
    expect((await client(WHO)).status).toBe(401);
    await told;
    expect((await onOther(client)(WHO)).status).toBe(401);
  });

  test.each(revocations)('%s ends an open subscription on either server', async (_, make, revoke) => {
    const client = await make();
    const query = 'subscription { teamChanged { node { id } } }';
    const [here, there] = [await operate(app, client, query), await operate(other, client, query)];
    await here.ready(write);
    await there.ready(() => onOther(owner).data(`mutation { updateTeam(id: ${lastId}, data: { name: "y" }) { id } }`));
    await revoke(client);
    for (const subscription of [here, there]) {
      let answer = await subscription.next();
      while (answer.data) answer = await subscription.next();
      expect(answer.ended).toBe('UNAUTHENTICATED');
      subscription.close();
    }
  });

  test('checking a key or a token costs no query', async () => {
    const clients = [onOther(await addUser(app, owner)), onOther(await addKey())];
    const { databases, catalog } = other.fleet;
    const statements = [];
    const open = databases.session.bind(databases);
    jest
      .spyOn(databases, 'session')
      .mockImplementation((record) => Object.assign(open(record), { onStatement: ({ sql }) => statements.push(sql) }));
    await catalog.directory.refresh();
    const refresh = jest.spyOn(catalog.directory, 'refresh');

    const began = Date.now();
    for (let round = 0; round < 25; round++) await Promise.all(clients.map((client) => client.data(WHO)));
    expect(statements.length).toBeGreaterThan(0);
    expect(statements.length).toBeLessThanOrEqual(1 + Math.ceil((Date.now() - began) / 5000));
    expect(refresh).not.toHaveBeenCalled();
  });

  if (engine !== 'sqlite') return;

  test('a revocation that commits and is never announced, as when its process dies, still takes effect', async () => {
    const user = await addUser(app, owner);
    await onOther(user).data(WHO);
    const touch = jest.spyOn(app.fleet.catalog.directory, 'touch').mockRejectedValue(new Error('gone'));
    await owner.data(UPDATE_USER, { id: user.id, data: { disabled: true } });
    expect(touch).toHaveBeenCalledTimes(1);
    expect((await user(WHO)).status).toBe(401);
    await untilRefused(onOther(user));
  });

  test('a new secret keeps tokens good while the old one is listed, and signs with the new one', async () => {
    const user = await addUser(app, owner);
    const env = { ...app.env, ROWHOUSE_SECRET: `new-${SECRET}`, ROWHOUSE_PREVIOUS_SECRETS: SECRET };
    const rotated = await startApp({ dir, config, env });
    try {
      expect((await rotated.at(user.host, user.key)(WHO)).status).toBe(200);
      const { tokens } = await rotated.at(user.host).data(REFRESH, { refreshToken: user.refreshToken });
      expect((await rotated.at(user.host, tokens.accessToken)(WHO)).status).toBe(200);
      expect((await app.at(user.host, tokens.accessToken)(WHO)).status).toBe(401);
    } finally {
      await rotated.stop();
    }
  });
});

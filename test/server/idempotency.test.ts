import { randomUUID } from 'node:crypto';
import { engines } from '../support/engines.js';
import { SECRET, startApp } from '../support/server.js';
import { COUNT, CREATE, notesApp, titlesOf } from './notes-app.js';

const ADD = 'mutation ($body: String, $extra: Int) { add(body: $body, extra: $extra) }';
const newKey = () => ({ 'idempotency-key': randomUUID() });
let runs = 0;

const config = {
  typeDefs: 'extend type Mutation { add(body: String, extra: Int): String! }',
  resolvers: {
    Mutation: {
      async add(_, { body }, { db }) {
        runs += 1;
        return (await db.note.create({ data: { title: randomUUID(), body } })).title;
      },
    },
  },
};

describe.each(engines)('Idempotency-Key on %s', (engine) => {
  let dir, app, acme;
  const count = async () => (await acme.data(COUNT)).notes.totalCount;
  const sql = (text) => app.rowhouse.withTenant('acme', ({ db }) => db.$queryRawUnsafe(text));
  beforeAll(async () => {
    dir = await notesApp();
    app = await startApp({ dir, config, engine });
    acme = await app.register('acme');
  });
  afterAll(() => app.stop());

  test('makes a repeat return the first answer, whatever the order of its variables', async () => {
    const [key, before] = [newKey(), await count()];
    const first = await acme(ADD, { body: 'a', extra: 1 }, key);
    const again = await acme(ADD, { extra: 1, body: 'a' }, key);
    expect(again.text).toBe(first.text);
    expect([first, again].map(({ headers }) => headers['idempotent-replayed'])).toEqual([undefined, 'true']);
    expect(await count()).toBe(before + 1);
  });

  test('runs concurrent duplicates once, across servers and a change of secret', async () => {
    const env = { ...app.env, ROWHOUSE_SECRET: SECRET, ROWHOUSE_PREVIOUS_SECRETS: `next-${SECRET}` };
    const second = await startApp({ dir, config, env });
    const third = await startApp({
      dir,
      config,
      env: { ...env, ROWHOUSE_SECRET: `next-${SECRET}`, ROWHOUSE_PREVIOUS_SECRETS: SECRET },
    });
    try {
      const [key, before] = [newKey(), runs];
      const clients = [second, third].map((server) => server.tenant('acme', acme.key));
      const answers = await Promise.all(Array.from({ length: 12 }, (_, i) => clients[i % 2].data(ADD, {}, key)));
      expect(new Set(answers.map(({ add }) => add)).size).toBe(1);
      expect(runs).toBe(before + 1);
    } finally {
      await Promise.all([second.stop(), third.stop()]);
    }
  });

  test('refuses a different request under the same key', async () => {
    const key = newKey();
    await acme.data(ADD, { body: 'a' }, key);
    const before = await count();
    expect(await acme(ADD, { body: 'b' }, key)).toMatchObject({ status: 409, code: 'CONFLICT', data: null });
    expect(await count()).toBe(before);
  });

  test("never gives one caller another's answer", async () => {
    const key = newKey();
    const other = await acme.as('owner');
    expect(await other.data(ADD, {}, key)).not.toEqual(await acme.data(ADD, {}, key));
  });

  test('leaves the key free, and nothing stored, when the mutation fails', async () => {
    const key = newKey();
    const { createNote } = await acme.data(CREATE, { title: 'taken' });
    const both =
      'mutation { a: createNote(data: { title: "free" }) { id } b: createNote(data: { title: "taken" }) { id } }';
    expect(await acme(both, {}, key)).toMatchObject({ code: 'CONFLICT', data: null });
    expect(await titlesOf(acme)).not.toContain('free');
    await acme.data(`mutation { deleteNote(id: ${createNote.id}) { id } }`);
    await acme.data(both, {}, key);
    expect(await titlesOf(acme)).toEqual(expect.arrayContaining(['free', 'taken']));
  });

  test('keeps no answer in clear', async () => {
    const { add } = await acme.data(ADD, {}, newKey());
    const answers = (await sql('SELECT answer FROM _rowhouse_idempotency')).map(({ answer }) => answer);
    expect(answers.length).toBeGreaterThan(0);
    for (const answer of answers) expect(answer + Buffer.from(answer.slice(3), 'base64')).not.toContain(add);
  });

  test('forgets a key once it expires, and removes expired ones', async () => {
    const key = newKey();
    const first = await acme.data(ADD, {}, key);
    await app.rowhouse.withTenant('acme', ({ db }) =>
      db.$executeRawUnsafe('UPDATE _rowhouse_idempotency SET expires_at = 1'),
    );
    expect(await acme.data(ADD, {}, key)).not.toEqual(first);
    expect(await sql('SELECT id FROM _rowhouse_idempotency')).toHaveLength(1);
  });

  test('does not get a request past the limits', async () => {
    const headers = {
      ...newKey(),
      host: acme.host,
      authorization: `Bearer ${acme.key}`,
      'content-type': 'application/json',
    };
    const body = `{"query":"mutation { add }","variables":{"deep":${'['.repeat(50_000)}${']'.repeat(50_000)}}}`;
    expect(await app.request('/graphql', headers, body)).toMatchObject({ status: 400, code: 'LIMIT_EXCEEDED' });
  });

  test('is ignored on a query, and refused when too long', async () => {
    const key = newKey();
    const before = (await acme.data(COUNT, {}, key)).notes.totalCount;
    await acme.data(ADD);
    expect((await acme.data(COUNT, {}, key)).notes.totalCount).toBe(before + 1);
    expect(await acme(ADD, {}, { 'idempotency-key': 'k'.repeat(256) })).toMatchObject({
      status: 400,
      code: 'BAD_REQUEST',
    });
  });
});

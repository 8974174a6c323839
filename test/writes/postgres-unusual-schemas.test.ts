import { copyFixture } from '../support/apps.js';
import { startApp } from '../support/server.js';
import { connectLive } from './live-client.js';

const UUID = '0b0e7a3c-5c1d-4b7e-9d55-1f2a3b4c5d6e';

const config = {
  models: { Post: { readOnly: ['editorId'] } },
  access: {
    member: {
      Native: { read: true, create: true, update: true },
      Shift: { read: true, create: true },
      Membership: { read: () => ({ mood: 'HAPPY' }) },
    },
  },
};

let app, owner;
beforeAll(async () => {
  app = await startApp({ dir: copyFixture('every-feature'), config, engine: 'postgresql-schema' });
  owner = await app.register('acme');
});
afterAll(() => app?.stop());

const write = async (field, client = owner) => Object.values(await client.data(`mutation { ${field} }`))[0];

test.each([
  [
    'Native',
    {
      char: 'a',
      bit: '0101',
      uuid: UUID,
      xml: '<a>b</a>',
      inet: '192.0.2.1',
      citext: 'MiXed',
      oid: 42,
      real: 0.1,
      decimal: '19.90',
      money: '12.34',
      timestamptz: '2030-07-31T23:30:00.456Z',
      date: '2030-01-31T00:00:00.000Z',
      timetz: '1970-01-01T09:30:00.123Z',
      json: [1, [2]],
      byteA: 'aGk=',
    },
  ],
  [
    'Bag',
    {
      strings: ['a,b', 'NULL'],
      bigInts: ['9007199254740993'],
      decimals: ['1.50'],
      dateTimes: ['2030-07-31T23:30:00.456Z'],
      jsons: [{ a: 1 }, [2]],
      bytes: ['aGk='],
      moods: ['SAD'],
    },
  ],
])('a subscriber, a mutation and a query show the same %s', async (model, data) => {
  const [one, fields] = [model.toLowerCase(), `id ${Object.keys(data).join(' ')}`];
  const changes = await connectLive(app, owner).watch(`${one}Changed { node { ${fields} } }`);
  const { row } = await owner.data(
    `mutation ($data: ${model}CreateInput!) { row: create${model}(data: $data) { ${fields} } }`,
    { data },
  );
  expect(await changes.take()).toEqual([{ node: row }]);
  expect(await owner.data(`{ row: ${one}(id: ${JSON.stringify(row.id)}) { ${fields} } }`)).toEqual({ row });
});

test('null empties a scalar list, and an absent one keeps its default', async () => {
  const { id } = await write('createBag(data: { ints: [1] }) { id }');
  expect(await write(`updateBag(id: ${id}, data: { ints: null }) { ints strings }`)).toEqual({
    ints: [],
    strings: ['a'],
  });
});

test("a batch keeps its order when some rows leave fields to the database's defaults", async () => {
  const rows = '{ label: "a" }, { label: "b", serial: 50 }, { label: "c", id: 70 }, { label: "d", serial: 2, id: 1 }';
  const { nodes } = await write(`createPresets(data: [${rows}]) { nodes { label } }`);
  expect(nodes.map(({ label }) => label)).toEqual(['a', 'b', 'c', 'd']);
  expect(await write('createPreset(data: {}) { id serial }')).toEqual({ id: '73', serial: 52 });
  expect(await write('createNatives(data: [{}, {}]) { count }')).toEqual({ count: 2 });
});

test('a key is matched as the database matches it, however it is spelled', async () => {
  const member = await owner.as('member');
  await write(`upsertNative(data: { id: "${UUID.toUpperCase()}", text: "a" }) { id }`, member);
  const rows = [UUID.toUpperCase(), UUID].map((id, index) => `{ id: "${id}", integer: ${index} }`);
  for (const some of [rows.slice(0, 1), rows]) {
    const { nodes } = await write(`upsertNatives(data: [${some}]) { nodes { id text integer } }`, member);
    expect(nodes).toEqual(some.map((_, integer) => ({ id: UUID, text: 'a', integer })));
  }
});

test('nested input fills in shared and composite keys, and rules check them', async () => {
  const shifts = 'shifts: { create: { day: "2030-01-31" } }';
  const person = await write(`createPerson(data: {
    name: "Ann", email: "ann", profile: { create: { bio: "b" } }, country: { create: { code: "NO" } }
    memberships: { create: [{ team: { create: { id: 1, name: "a" } }, ${shifts} }, { team: { create: { id: 2, name: "b" } }, mood: SAD }] }
  }) { id profile { bio } country { code } memberships { nodes { shifts { totalCount } } } }`);
  expect(person).toMatchObject({
    profile: { bio: 'b' },
    country: { code: 'NO' },
    memberships: { nodes: [{ shifts: { totalCount: 1 } }, { shifts: { totalCount: 0 } }] },
  });

  const member = await owner.as('member');
  const addShift = (teamId) =>
    member(
      `mutation { createShift(data: { personId: ${person.id}, teamId: ${teamId}, day: "2030-02-01T12:00:00Z" }) { day } }`,
    );
  expect((await addShift(1)).data).toEqual({ createShift: { day: '2030-02-01T00:00:00.000Z' } });
  expect((await addShift(2)).code).toBe('CONFLICT');
});

test('a read-only foreign key closes its relation from both sides', () => {
  const fieldsOf = (name) => Object.keys(app.runtime.api.schema.getType(name).getFields());
  expect(fieldsOf('PostUpdateInput')).toEqual(['title', 'authorId', 'author', 'labels']);
  expect(fieldsOf('PersonCreateInput').filter((name) => /written|edited/.test(name))).toEqual(['written']);
});

test('a null in a list cannot be shown, and a null list is an empty one', async () => {
  const { id } = await write('createBag(data: {}) { id }');
  const record = await app.fleet.catalog.directory.bySlug('acme');
  const set = (value) =>
    app.fleet.runAsSystem(record, ({ db }) =>
      db.$executeRawUnsafe(`UPDATE "Bag" SET strings = ${value} WHERE id = $1`, id),
    );
  const query = `{ bags(where: { id: { equals: ${JSON.stringify(id)} }, NOT: [{ strings: { has: "z" } }] }) { nodes { strings } } }`;
  await set(`'{a,NULL}'`);
  expect((await owner(query)).code).toBe('UNREPRESENTABLE_VALUE');
  await set('NULL');
  expect(await owner.data(query)).toEqual({ bags: { nodes: [{ strings: [] }] } });
});

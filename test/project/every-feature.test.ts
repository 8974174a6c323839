import { buildClientSchema, getIntrospectionQuery } from 'graphql';
import { copyFixture } from '../support/apps.js';
import { startApp } from '../support/server.js';

const scalars = {
  string: 'Zoë \'s "ünï" \\ 😀',
  int: -2147483648,
  bigInt: '9223372036854775807',
  float: 0.1,
  decimal: '12345678901234567890.123456789',
  boolean: false,
  dateTime: '1969-07-20T20:17:40.123Z',
  json: { a: [1, null, { b: 'c' }] },
  bytes: 'AP8QgA==',
  mood: 'SAD',
};

const natives = {
  text: 'text',
  char: 'abc',
  varChar: 'short',
  bit: '0101',
  varBit: '011',
  uuid: '0b0e7a3c-5c1d-4b7e-9d55-1f2a3b4c5d6e',
  xml: '<a>b</a>',
  inet: '192.0.2.1',
  citext: 'MiXed',
  boolean: true,
  integer: 7,
  smallInt: -32768,
  oid: 42,
  bigInt: '-9007199254740993',
  double: 1e100,
  real: 0.1,
  decimal: '19.99',
  money: '12.34',
  timestamp: '2030-01-31T09:30:00.123Z',
  timestamptz: '2030-07-31T23:30:00.456Z',
  date: '2030-01-31T00:00:00.000Z',
  time: '1970-01-01T09:30:00.123Z',
  timetz: '1970-01-01T09:30:00.123Z',
  json: [1, 'two'],
  jsonB: 'text',
  byteA: 'aGk=',
};

const lists = {
  ...Object.fromEntries(Object.entries(scalars).map(([name, value]) => [name.replace(/s?$/, 's'), [value, value]])),
  strings: ['a,b', '{"}', 'NULL', ''],
  uuids: [natives.uuid],
};

describe.each(['postgresql', 'postgresql-schema'])('every feature of the schema language, on %s', (engine) => {
  let app, tenant, schema;
  beforeAll(async () => {
    app = await startApp({ dir: copyFixture('every-feature'), engine });
    tenant = await app.register('acme');
    schema = buildClientSchema(await tenant.data(getIntrospectionQuery()));
  });
  afterAll(() => app?.stop());

  const withDb = (work) => app.rowhouse.withTenant('acme', ({ db }) => work(db));
  const fieldsOf = (type) => Object.keys(schema.getType(type).getFields());

  async function create(model, data, selection = 'id') {
    const query = `mutation ($data: ${model}CreateInput!) { row: create${model}(data: $data) { ${selection} } }`;
    return (await tenant.data(query, { data })).row;
  }

  const createPerson = (name, data) => create('Person', { name, email: `${name}@example.com`, ...data });

  describe.each([
    ['Scalar', 'scalars', scalars],
    ['Native', 'natives', natives],
    ['Bag', 'bags', lists],
  ])('%s', (model, list, values) => {
    const selection = Object.keys(values).join(' ');
    let id, written;
    beforeAll(async () => {
      await create(model, {});
      ({ id, ...written } = await create(model, values, `id ${selection}`));
    });

    test('each value comes back as it was written', async () => {
      const { row } = await tenant.data(`{ row: ${model.toLowerCase()}(id: ${JSON.stringify(id)}) { ${selection} } }`);
      expect(written).toEqual(values);
      expect(row).toEqual(values);
    });

    test('each value finds its row', async () => {
      const query = `query ($where: ${model}WhereInput) { rows: ${list}(where: $where) { nodes { id } } }`;
      const found = {};
      for (const [name, equals] of Object.entries(values)) {
        const { data, errors } = await tenant(query, { where: { [name]: { equals } } });
        found[name] = errors?.[0].message ?? data.rows.nodes;
      }
      expect(found).toEqual(Object.fromEntries(Object.keys(values).map((name) => [name, [{ id }]])));
    });

    test('each field that can order a list can also page it', async () => {
      const query = `query ($orderBy: [${model}OrderByInput!], $after: String) {
        rows: ${list}(orderBy: $orderBy, first: 1, after: $after) { nodes { id } pageInfo { endCursor } } }`;
      const failures = {};
      for (const name of fieldsOf(`${model}OrderByInput`)) {
        const orderBy = [{ [name]: 'asc' }];
        const first = await tenant(query, { orderBy });
        const second = await tenant(query, { orderBy, after: first.data?.rows.pageInfo.endCursor });
        const ids = new Set([first, second].flatMap(({ data }) => data?.rows.nodes.map((row) => row.id) ?? []));
        if (ids.size !== 2) failures[name] = second.text;
      }
      expect(failures).toEqual({});
    });
  });

  test.each(['has', 'hasSome', 'hasEvery'])('%s finds a value in every kind of list', async (word) => {
    const query = 'query ($where: BagWhereInput) { bags(where: $where) { totalCount } }';
    const missed = [];
    for (const [name, [value]] of Object.entries(lists)) {
      const { data } = await tenant(query, { where: { [name]: { [word]: word === 'has' ? value : [value] } } });
      if (data?.bags.totalCount !== 1) missed.push(name);
    }
    expect(missed).toEqual([]);
  });

  test('a value that its native type cannot hold is bad input', async () => {
    const refused = {
      varChar: 'longer than ten',
      uuid: 'x',
      inet: 'x',
      smallInt: 40000,
      decimal: '1e9',
      bit: '1',
      xml: '<',
    };
    const codes = {};
    for (const [name, value] of Object.entries(refused)) {
      const query = 'mutation ($data: NativeCreateInput!) { createNative(data: $data) { id } }';
      codes[name] = (await tenant(query, { data: { [name]: value } })).code;
    }
    expect(codes).toEqual(Object.fromEntries(Object.keys(refused).map((name) => [name, 'BAD_USER_INPUT'])));
  });

  test("the database's and Prisma's defaults both apply", async () => {
    expect(await create('Preset', {}, 'id cuid label amount mood options serial updatedAt')).toEqual({
      id: '1',
      cuid: expect.stringMatching(/^c\w{20,}$/),
      label: 'it\'s { "quoted" } // not a comment',
      amount: '1.5',
      mood: 'SAD',
      options: { on: true },
      serial: 1,
      updatedAt: expect.stringMatching(/Z$/),
    });
  });

  test('a self relation points the same way in the API and in Prisma', async () => {
    const ada = await createPerson('ada');
    const bob = await createPerson('bob', { mentor: { connect: ada }, following: { connect: [ada] } });
    const names = '{ nodes { name } }';
    expect(
      await tenant.data(`{ person(id: ${ada.id}) { mentees ${names} followers ${names} following ${names} } }`),
    ).toEqual({
      person: {
        mentees: { nodes: [{ name: 'bob' }] },
        followers: { nodes: [{ name: 'bob' }] },
        following: { nodes: [] },
      },
    });
    const select = { followers: { select: { id: true } }, following: { select: { id: true } } };
    expect(await withDb((db) => db.person.findUnique({ where: bob, select }))).toEqual({
      followers: [],
      following: [ada],
    });
  });

  test('several relations between two models stay apart, and a view sees the rows', async () => {
    const editor = await createPerson('eve');
    const post = { title: 'Hello', editorId: editor.id, labels: { create: [{ name: 'news' }] } };
    const { id } = await createPerson('cy', { written: { create: [post] }, profile: { create: { bio: 'Hi' } } });
    expect(
      await tenant.data(`{
        label(name: "news") { posts { nodes { author { profile { bio } edited { totalCount } } editor { name } } } }
        authorSummary(personId: ${id}) { name postCount }
      }`),
    ).toEqual({
      label: {
        posts: { nodes: [{ author: { profile: { bio: 'Hi' }, edited: { totalCount: 0 } }, editor: { name: 'eve' } }] },
      },
      authorSummary: { name: 'cy', postCount: 1 },
    });
  });

  test('composite keys and unique fields stand in for ids', async () => {
    const { id: personId } = await createPerson('di', { country: { create: { code: 'NL' } } });
    const membership = { personId, mood: 'CURIOUS', shifts: { create: [{ day: '2030-01-31' }] } };
    const { id: teamId } = await create('Team', { name: 'Night', memberships: { create: [membership] } });
    const key = `personId: ${personId}, teamId: ${teamId}`;
    expect(
      await tenant.data(`{
        shift(${key}, day: "2030-01-31") { membership { team { name } } }
        country(code: "NL") { people { nodes { name } } }
        moodCounts { totalCount nodes { mood members } }
      }`),
    ).toEqual({
      shift: { membership: { team: { name: 'Night' } } },
      country: { people: { nodes: [{ name: 'di' }] } },
      moodCounts: { totalCount: 1, nodes: [{ mood: 'CURIOUS', members: 1 }] },
    });
    expect(await tenant.data(`mutation { updateMembership(${key}, data: { mood: SAD }) { mood } }`)).toEqual({
      updateMembership: { mood: 'SAD' },
    });
    await tenant.data(`mutation { deleteMembership(${key}) { teamId } }`);
    expect(await tenant.data('{ shifts { totalCount } }')).toEqual({ shifts: { totalCount: 0 } });
  });

  test('a conflict names the field, not the mapped column', async () => {
    await createPerson('fay');
    const { code, errors } = await tenant(
      'mutation { createPerson(data: { name: "x", email: "fay@example.com" }) { id } }',
    );
    expect([code, errors[0].message]).toEqual(['CONFLICT', expect.stringContaining('email')]);
  });

  test('a relation whose other side is ignored can be written, read and filtered on', async () => {
    await createPerson('gus', { notes: { create: [{ text: 'Call' }] } });
    expect(
      await tenant.data('{ people(where: { notes: { some: {} } }) { nodes { notes { nodes { text } } } } }'),
    ).toEqual({
      people: { nodes: [{ notes: { nodes: [{ text: 'Call' }] } }] },
    });
  });

  test('what is hidden, ignored or Unsupported is nowhere in the API', () => {
    const names = Object.values(schema.getTypeMap()).flatMap((type) => [
      type.name,
      ...Object.keys(type.getFields?.() ?? {}),
    ]);
    expect(names.filter((name) => /secret|passwordHash|faxNumber|legacyLog|position|bounds/i.test(name))).toEqual([]);
  });

  test('views cannot be written, and rows that need an Unsupported value cannot be created', async () => {
    expect(fieldsOf('Mutation').filter((name) => /AuthorSummar|MoodCount|(create|upsert)Region/.test(name))).toEqual(
      [],
    );
    await withDb((db) => db.$executeRaw`INSERT INTO "Region" ("name", "bounds") VALUES ('a', '(0,0),(1,1)')`);
    expect(await tenant.data('mutation { updateRegion(id: 1, data: { name: "b" }) { name } }')).toEqual({
      updateRegion: { name: 'b' },
    });
    expect(await create('Place', { name: 'Home' }, 'name')).toEqual({ name: 'Home' });
  });

  test('doc comments are descriptions', () => {
    expect(schema.getType('Person').description).toBe('Someone who writes.\nOr edits.');
    expect(schema.getType('Person').getFields().email.description).toBe('Where to write to.');
    expect(schema.getType('Mood').getValue('HAPPY').description).toBe('All is well.');
  });

  test('no model is lost to a clash of names', async () => {
    const lists = Object.values(schema.getQueryType().getFields()).filter(({ args }) =>
      args.some(({ name }) => name === 'page'),
    );
    const visible = [...app.fleet.project.models.values()].filter(({ hidden }) => !hidden);
    expect(new Set(lists.map(({ type }) => String(type))).size).toBe(visible.length);
    const counts = await tenant.data(`{ ${lists.map(({ name }) => `${name} { totalCount }`).join(' ')} }`);
    expect(Object.keys(counts)).toHaveLength(visible.length);
  });

  test("columns may be called by SQL's and the API's own words", async () => {
    const row = '{ order select where data nodes }';
    await tenant.data(
      `mutation { createOrder_item(data: { order: 1, select: "s", where: "w", data: "d", nodes: 2 }) ${row} }`,
    );
    expect(
      await tenant.data(
        `{ order_items(where: { where: { equals: "w" } }, orderBy: [{ order: asc }]) { nodes ${row} } }`,
      ),
    ).toEqual({
      order_items: { nodes: [{ order: 1, select: 's', where: 'w', data: 'd', nodes: 2 }] },
    });
  });
});

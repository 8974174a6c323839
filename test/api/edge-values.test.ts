import fs from 'node:fs';
import { makeApp } from '../support/apps.js';
import { engines } from '../support/engines.js';
import { registerWithSql } from '../support/plain-sql.js';
import { startApp } from '../support/server.js';
import { connectLive } from '../writes/live-client.js';

/** Rows, and the cursors that the first release gave out for them. */
const released = JSON.parse(fs.readFileSync(new URL('../fixtures/released-cursors.json', import.meta.url), 'utf8'));

const schema = `${released.schema}
  model Reading {
    id     Int       @id
    at     DateTime? @db.Timestamptz(3)
    opens  DateTime? @db.Timetz(3)
    score  Float?
    amount Decimal?  @db.Decimal
    count  Int?
    body   Json?
    level  Level?
    done   Boolean?
    big    BigInt?
    note   String?
  }`;

const config = {
  typeDefs: 'extend type Query { loaded(id: Int!): Reading, found(id: Int!): Reading }',
  resolvers: {
    Query: {
      loaded: (_, { id }, { loaders }) => loaders.reading.load(id),
      found: (_, { id }, { db }) => db.reading.findUnique({ where: { id } }),
    },
  },
};

const UNSHOWABLE = {
  postgresql: [
    ['at', "'infinity'"],
    ['at', "'-infinity'"],
    ['score', "'NaN'"],
    ['score', "'-Infinity'"],
    ['amount', "'NaN'"],
  ],
  sqlite: [
    ['at', "'soon'"],
    ['score', '9e999'],
    ['amount', "'n/a'"],
    ['count', '3000000000'],
    ['count', '9007199254740993'],
    ['count', "'many'"],
    ['big', "'many'"],
    ['level', "'odd'"],
    ['done', "'maybe'"],
    ['body', "'{'"],
  ],
};

let app;
beforeAll(async () => (app = await startApp({ dir: await makeApp({ schema }), config })));
afterAll(() => app?.stop());

describe.each(engines)('on %s', (engine) => {
  let owner;
  beforeAll(async () => (owner = await registerWithSql(app, engine, engine)));
  afterEach(() => owner.sql('DELETE FROM "Reading"'));

  const ids = async (field) =>
    Object.values(await owner.data(`{ ${field} { nodes { id } } }`))[0].nodes.map(({ id }) => id);

  async function walk(order) {
    const seen = [];
    for (let after = null; seen.length < 20;) {
      const { readings } = await owner.data(
        `query ($after: String) { readings(orderBy: [{ ${order} }], first: 1, after: $after) { edges { cursor node { id } } } }`,
        { after },
      );
      if (readings.edges.length === 0) break;
      seen.push(readings.edges[0].node.id);
      after = readings.edges[0].cursor;
    }
    return seen;
  }

  test('a cursor from the first release goes on from its row', async () => {
    await owner.sql(released[engine].sql);
    expect.assertions(32);
    for (const [order, cursors] of Object.entries(released[engine].cursors)) {
      const all = await ids(`samples(orderBy: [{ ${order} }])`);
      for (const [id, cursor] of Object.entries(cursors)) {
        const rest = await ids(`samples(orderBy: [{ ${order} }], after: "${cursor}")`);
        expect([order, rest]).toEqual([order, all.slice(all.indexOf(Number(id)) + 1)]);
      }
    }
  });

  test.each(UNSHOWABLE[engine])('%s = %s is the same error on every path', async (field, value) => {
    await owner.sql(`INSERT INTO "Reading" (id, ${field}) VALUES (1, ${value})`);
    const paths = [
      `{ reading(id: 1) { ${field} } }`,
      `{ loaded(id: 1) { ${field} } }`,
      `{ found(id: 1) { ${field} } }`,
      `mutation { updateReading(id: 1, data: { note: "x" }) { ${field} } }`,
      ...(['body', 'level', 'done'].includes(field) ? [] : [`{ readings { aggregate { max { ${field} } } } }`]),
    ];
    for (const query of paths) expect([query, (await owner(query)).code]).toEqual([query, 'UNREPRESENTABLE_VALUE']);
  });

  test.each(UNSHOWABLE[engine])(
    'a row with %s = %s can be changed while it is watched, and mended',
    async (field, value) => {
      await owner.sql(`INSERT INTO "Reading" (id, ${field}) VALUES (1, ${value}), (2, ${value})`);
      if (field !== 'body') expect(await walk(`${field}: asc`)).toEqual([1, 2]);
      const changes = await connectLive(app, owner).watch('readingChanged { node { note } }');
      await owner.data('mutation { updateReading(id: 1, data: { note: "seen" }) { id } }');
      expect(await changes.take()).toEqual([{ node: { note: 'seen' } }]);
      const { row } = await owner.data(`mutation { row: updateReading(id: 1, data: { ${field}: null }) { ${field} } }`);
      expect(row).toEqual({ [field]: null });
    },
  );

  test.each([
    ['at', '"9999-12-31T23:59:59-05:00"'],
    ['at', '"-000043-03-15T00:00:00Z"'],
    ['score', '1e999'],
  ])('%s: %s is refused on the way in', async (field, value) => {
    await owner.sql('INSERT INTO "Reading" (id) VALUES (1)');
    for (const write of [
      `createReading(data: { id: 2, ${field}: ${value} })`,
      `updateReading(id: 1, data: { ${field}: ${value} })`,
    ]) {
      const { errors } = await owner(`mutation { ${write} { id } }`);
      expect(errors[0].extensions).toMatchObject({ code: 'BAD_USER_INPUT', field });
    }
  });

  test.each([
    ['score', 1.2345678901234566e25],
    ['score', -Number.MAX_VALUE],
    ['amount', '568971820800000'],
    ['at', '0000-06-01T00:00:00.000Z'],
  ])('%s: %s is stored whole by every kind of write', async (field, value) => {
    const given = `${field}: ${JSON.stringify(value)}`;
    await owner.data(`mutation {
      createReading(data: { id: 1, ${given} }) { id }
      createReadings(data: [{ id: 2, ${given} }, { id: 3, score: 1e300 }]) { count }
      updateReading(id: 3, data: { ${given} }) { id }
    }`);
    const { readings } = await owner.data(`{ readings { nodes { ${field} } } }`);
    expect(readings.nodes).toEqual([1, 2, 3].map(() => ({ [field]: value })));
  });

  test('a Json number that is too large for a float is refused, and not stored as null', async () => {
    const query = 'mutation ($body: Json) { createReading(data: { id: 1, body: $body }) { id } }';
    const headers = { host: owner.host, authorization: `Bearer ${owner.key}`, 'content-type': 'application/json' };
    const sent = await app.request('/graphql', headers, `{"query":"${query}","variables":{"body":{"a":[1e999]}}}`);
    const written = await owner('mutation { createReading(data: { id: 1, body: { a: [1e999] } }) { id } }');
    expect([sent.code, written.code]).toEqual(['BAD_USER_INPUT', 'GRAPHQL_VALIDATION_FAILED']);
    expect(await owner.sql('SELECT id FROM "Reading"')).toEqual([]);
  });

  if (engine === 'postgresql') {
    test.each([
      ['at', '12024-01-01 00:00+00', '+012024-01-01T00:00:00.000Z'],
      ['at', '0044-03-15 00:00+00 BC', '-000043-03-15T00:00:00.000Z'],
      ['at', '0001-06-01 00:00+00 BC', '0000-06-01T00:00:00.000Z'],
      ['opens', '01:00+05', '1970-01-01T20:00:00.000Z'],
    ])('%s = %s is shown alike on every path, and found by what is shown', async (field, stored, shown) => {
      await owner.sql(`INSERT INTO "Reading" (id, ${field}) VALUES (1, '${stored}'), (2, NULL)`);
      const row = { [field]: shown };
      expect(
        await owner.data(`{ reading(id: 1) { ${field} } loaded(id: 1) { ${field} } found(id: 1) { ${field} } }`),
      ).toEqual({ reading: row, loaded: row, found: row });
      expect(await ids(`readings(where: { ${field}: { equals: "${shown}" } })`)).toEqual([1]);
      expect(await ids(`readings(where: { ${field}: { in: ["${shown}"] } })`)).toEqual([1]);
      expect(await walk(`${field}: asc`)).toEqual([1, 2]);
    });
  }
});

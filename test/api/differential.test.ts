// Set DIFFERENTIAL_SEEDS=3,4,5 and DIFFERENTIAL_QUERIES=1000 for a longer search.
import { execute, parse, validate } from 'graphql';
import { createTenantApi } from '../../src/api/create-tenant-api.js';
import { makeApp } from '../support/apps.js';
import { createPostgresDatabase, engines } from '../support/engines.js';
import { startApp } from '../support/server.js';
import { memoryModel } from './memory-model.js';
import { fillRows, randomModels, randomness, schemaOf, storeRows } from './random-app.js';
import { listsIn, literal, printQuery, randomQuery, randomWhere } from './random-queries.js';

const SEEDS = (process.env.DIFFERENTIAL_SEEDS ?? '1,2').split(',').map(Number);
const QUERIES = Number(process.env.DIFFERENTIAL_QUERIES ?? 60);

describe.each(SEEDS)('the random app of seed %i', (seed) => {
  const random = randomness(seed);
  const models = randomModels(random);
  const schema = schemaOf(models, random);
  fillRows(models, random);

  /** `member` has rules for rows, which change with each query. `guest` is also denied models and fields. */
  let rules = {};
  const read = ({ name }) => [name, { read: () => rules[name] ?? true }];
  const someFields = ({ fields, relations }) =>
    [...fields, ...relations].filter(() => random.chance(0.9)).map(({ name }) => name);
  const access = {
    member: Object.fromEntries(models.map(read)),
    guest: Object.fromEntries(
      models.slice(0, 3).map((model) => [model.name, { ...read(model)[1], fields: { read: someFields(model) } }]),
    ),
  };

  let app;
  let apis;
  beforeAll(async () => {
    app = await startApp({ dir: await makeApp({ schema }), config: { access } });
    const { project } = app.fleet;
    apis = { sql: createTenantApi({ project }), prisma: createTenantApi({ project, runner: 'prisma' }) };
  });
  afterAll(() => app.stop());

  describe.each(engines)('on %s', (engine) => {
    let record;
    beforeAll(async () => {
      await app.register(engine, engine === 'sqlite' ? null : await createPostgresDatabase());
      record = await app.fleet.catalog.directory.bySlug(engine);
      await app.fleet.runAsSystem(record, ({ db }) => db.$transaction((tx) => storeRows(models, tx)));
    });

    /** `resolvers` is the SQL runner under GraphQL's own executor, which the API skips when it can. */
    async function ask(way, role, { text, variables }) {
      const api = apis[way] ?? apis.sql;
      const document = parse(text);
      expect(validate(api.schema, document)).toEqual([]);
      const session = app.fleet.databases.session(record);
      const caller = { kind: 'apiKey', id: 'test', role };
      const context = api.createContext({ tenant: record.tenant, caller, session, log: app.runtime.log });
      const result = await (way === 'resolvers'
        ? execute({ schema: api.schema, document, variableValues: variables, contextValue: context })
        : api.execute({ document, variables, context }));
      await session.close();
      return JSON.parse(JSON.stringify(result));
    }

    /** Both runners must make the same cursors, in the model's order. */
    async function addCursors(query, queries, model) {
      for (const list of [...listsIn(query)].filter(({ cursors }) => cursors.length > 0)) {
        const text = `{ list: ${list.model.name.toLowerCase()}s(orderBy: ${literal(list.args.orderBy)}) { edges { cursor } } }`;
        const answer = await ask('sql', 'member', { text });
        expect({ text, ...(await ask('prisma', 'member', { text })) }).toEqual({ text, ...answer });
        const rows = model.sorted(list.model, list.args.orderBy);
        for (const end of rows.length > 0 ? list.cursors : []) {
          const at = queries.below(rows.length);
          list.ends[end] = rows[at];
          list.args[end] = answer.data.list.edges[at].cursor;
        }
      }
    }

    test('both runners answer random queries under random rules alike, and as an in-memory model does', async () => {
      const queries = randomness(seed + 1000);
      const seen = { rows: 0, refusals: 0 };
      for (let i = 0; i < QUERIES; i++) {
        const ruled = i % 2 === 0 ? [] : queries.some(models, 2);
        rules = Object.fromEntries(ruled.map((model) => [model.name, randomWhere(queries, model, 1)]));
        const model = memoryModel(rules);
        const query = randomQuery(queries, models);
        await addCursors(query, queries, model);
        const request = printQuery(query);
        const asked = `${request.text} ${JSON.stringify(request.variables)} under ${JSON.stringify(rules)}`;

        const expected = { data: { root: model.answer(query) } };
        const forGuest = await ask('sql', 'guest', request);
        for (const way of ['sql', 'prisma', 'resolvers']) {
          expect({ asked, way, ...(await ask(way, 'member', request)) }).toEqual({ asked, way, ...expected });
          if (way !== 'sql')
            expect({ asked, way, ...(await ask(way, 'guest', request)) }).toEqual({ asked, way, ...forGuest });
        }
        if (expected.data.root?.nodes?.length > 0) seen.rows++;
        if (forGuest.errors) seen.refusals++;
      }
      expect(seen.rows).toBeGreaterThan(QUERIES / 5);
      expect(seen.refusals).toBeGreaterThan(QUERIES / 10);
    }, 600_000);
  });
});

// Serves a random app with one tenant, whose rows were written partly by plain SQL and partly by Rowhouse.
import fs from 'node:fs';
import path from 'node:path';
import { Decimal } from '@prisma/client-runtime-utils';
import { execute, parse, validate } from 'graphql';
import { createTenantApi } from '../../src/api/tenant-api.js';
import { makeApp } from '../support/apps.js';
import { createPostgresDatabase, queryPostgres } from '../support/engines.js';
import { startApp } from '../support/server.js';
import { isWritable } from './memory-values.js';
import { openPlainSql } from './plain-sql.js';
import { fillRows, randomModels, schemaOf, withCollations } from './random-app.js';
import { randomness } from './randomness.js';
import { createTally } from './tally.js';

const TO_PRISMA = {
  BigInt,
  Decimal: (text) => new Decimal(text),
  Bytes: (text) => new Uint8Array(Buffer.from(text, 'base64')),
};

/** Prisma's client rounds a float to 16 digits, and cannot give PostgreSQL the year 0, which that calls 1 BC. */
const prismaKeeps = ({ kind }, value) => kind !== 'edgeFloat' && !value.startsWith?.('0000-');

function prismaValue(field, value) {
  if (field.list) return value.map((item) => prismaValue(field.item, item));
  return TO_PRISMA[field.type]?.(value) ?? value;
}

/** `member` follows `rules`, which tests change as they go. `guest` reads likewise, but is denied models and fields. */
function accessOf(models, random, rules) {
  const rule = (kind, name) => () => rules[kind][name] ?? true;
  const someFields = ({ fields, relations }) =>
    [...fields, ...relations].filter(() => random.chance(0.98)).map(({ name }) => name);
  const byName = (some, grant) => Object.fromEntries(some.map((model) => [model.name, grant(model)]));
  return {
    member: byName(models, ({ name }) => ({
      read: rule('read', name),
      update: rule('write', name),
      delete: rule('write', name),
    })),
    guest: byName(models.slice(0, -1), (model) => ({
      read: rule('read', model.name),
      fields: { read: someFields(model) },
    })),
  };
}

/** The server's own time zone must make no difference, so a PostgreSQL database gets an odd one. */
async function emptyDatabase(engine, { dataDir }) {
  if (engine === 'sqlite') {
    const location = path.join(dataDir, 'random.db');
    fs.writeFileSync(location, '');
    return { url: 'file:random.db', location };
  }
  const url = await createPostgresDatabase();
  await queryPostgres(url, `ALTER DATABASE ${new URL(url).pathname.slice(1)} SET timezone = 'Asia/Kathmandu'`);
  return { url, location: url };
}

export async function startRandomTenant(engine, seed) {
  const random = randomness(seed);
  const models = randomModels(random, engine);
  const schema = schemaOf(models, random, engine);
  fillRows(models, random);

  const rules = { read: {}, write: {} };
  const files =
    engine === 'postgresql' ? { 'prisma/migrations/0000_citext/migration.sql': 'CREATE EXTENSION citext;' } : {};
  const config = { access: accessOf(models, random, rules) };
  const dir = await makeApp({ schema, files });
  const migration = path.join(dir, 'prisma/migrations/0001_init/migration.sql');
  fs.writeFileSync(migration, withCollations(fs.readFileSync(migration, 'utf8')));
  const app = await startApp({ dir, config, engine });
  const { url, location } = await emptyDatabase(engine, app);
  const owner = await app.register('random', url);
  const record = await app.fleet.catalog.directory.bySlug('random');

  const stored = createTally();
  const sql = await openPlainSql(engine, location, models);

  async function storeRows() {
    await sql.insertRows(random, stored);
    for (const model of models) {
      for (const row of model.rows.filter(() => random.chance(0.3)))
        await rewrite(model, row, random.pick(['db', 'api']));
    }
    await sql.save();
  }

  /** Stores a row's values again, as Rowhouse spells them. */
  async function rewrite({ name, one, own }, row, way) {
    const takes = (field, value) => isWritable(field, value) && (way === 'api' || prismaKeeps(field, value));
    const fields = own.filter((field) => takes(field, row[field.name]));
    const dataOf = (convert) => ({
      mark: 0,
      ...Object.fromEntries(fields.map((field) => [field.name, convert(field, row[field.name])])),
    });
    stored.add(way);
    if (way === 'db') {
      await app.fleet.runAsSystem(record, ({ db }) =>
        db[one].updateMany({ where: { n: row.n }, data: dataOf(prismaValue) }),
      );
    } else {
      const text = `mutation ($n: Int, $data: ${name}UpdateInput!) { update${name}s(where: { n: { equals: $n } }, data: $data) { count } }`;
      const data = dataOf((_, value) => value);
      const { errors } = await owner(text, { n: row.n, data });
      if (errors) throw new Error(`${errors[0].message} ${JSON.stringify(data)}`);
    }
  }

  const api = createTenantApi({ project: app.fleet.project });

  /** Validation takes longer than most queries do, so a request that is asked in several ways has it once. */
  const documents = new WeakMap();
  function documentOf(request) {
    if (!documents.has(request)) {
      documents.set(request, parse(request.text));
      expect(validate(api.schema, documents.get(request))).toEqual([]);
    }
    return documents.get(request);
  }

  /** Runs a query with no HTTP. The way `resolvers` uses GraphQL's own executor, which the API skips when it can. */
  async function ask(way, role, request) {
    const document = documentOf(request);
    const { variables } = request;
    const session = app.fleet.databases.session(record);
    const caller = { kind: 'apiKey', id: 'test', role };
    const context = api.createContext({ tenant: record.tenant, caller, session, log: app.runtime.log });
    const result = await (way === 'resolvers'
      ? execute({ schema: api.schema, document, variableValues: variables, contextValue: context })
      : api.execute({ document, variables, context }));
    await session.close();
    return JSON.parse(JSON.stringify(result));
  }

  async function stop() {
    await sql.close();
    await app.stop();
  }

  return { app, models, rules, stored, sql, owner, member: await owner.as('member'), storeRows, ask, stop };
}

import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { makeApp } from '../support/apps.js';
import { createPostgresDatabase, postgresUrl, queryPostgres } from '../support/engines.js';

const schema = `
model Note {
  id    Int     @id @default(autoincrement())
  title String  @unique
  body  String?
}
`;

export const fleetApp = (files) => makeApp({ schema, files });

/** `[catalog, placement]`: each placement once, and each engine of the catalog at least once. */
export const fleets = [
  ['sqlite', 'sqlite'],
  ['sqlite', 'postgresql'],
  ['postgresql', 'postgresql-schema'],
];

export const catalogs = ['sqlite', 'postgresql'];

export const READ = '{ notes(first: 1000) { nodes { title } } }';
export const WRITE = 'mutation ($title: String!) { createNote(data: { title: $title }) { id } }';
export const REGISTER = `mutation ($input: RegisterTenantInput!) {
  registerTenant(input: $input) { apiKey tenant { id slug name status url version placement { kind location adopted } } }
}`;

export const titlesOf = async (client) => (await client.data(READ)).notes.nodes.map(({ title }) => title);
export const write = (client, title) => client.data(WRITE, { title });
export const codeOf = async (client) => (await client(READ)).code ?? 'OK';

/** The one field of an admin mutation. */
export const mutate = async (app, field) => Object.values(await app.admin.data(`mutation { ${field} }`))[0];

/** The error of an admin mutation, as `CODE: message`. */
export const refusal = async (app, field) => errorOf(await app.admin(`mutation { ${field} }`));
export const errorOf = ({ code, errors }) => (errors ? `${code}: ${errors[0].message}` : 'no error');

export const show = async (app, slug, fields) =>
  (await app.admin.data(`{ tenant(slug: "${slug}") { ${fields} } }`)).tenant;

export async function until(condition) {
  const deadline = Date.now() + 60_000;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`Never true: ${condition}`);
    await sleep(20);
  }
}

export const uniqueName = (prefix) => `${prefix}_${randomUUID().slice(0, 8)}`;
export const withUrl = (url, parts) => Object.assign(new URL(url), parts).href;

/** A PostgreSQL user that may only log in. `on(url)` is that connection string with its credentials. */
export async function createUser(options = '') {
  const [username, password] = [uniqueName('user'), uniqueName('password')];
  await queryPostgres(postgresUrl, `CREATE ROLE ${username} LOGIN PASSWORD '${password}' ${options}`);
  return { username, password, on: (url) => withUrl(url, { username, password }) };
}

/** Runs a statement, past Rowhouse, on what a connection string names. */
export async function sqlOn({ dataDir }, url, sql) {
  if (!url.startsWith('file:')) {
    const schema = new URL(url).searchParams.get('schema') ?? 'public';
    return queryPostgres(withUrl(url, { search: `?options=-csearch_path%3D${schema}` }), sql);
  }
  const db = new Database(path.resolve(dataDir, url.slice('file:'.length)));
  try {
    return /^SELECT/.test(sql) ? db.prepare(sql).all() : void db.exec(sql);
  } finally {
    db.close();
  }
}

/** The connection string of a new, empty file, database or schema that Rowhouse did not create. */
export async function emptyDatabase(app, placement) {
  if (placement === 'postgresql') return createPostgresDatabase();
  const name = uniqueName('theirs');
  if (placement === 'sqlite') {
    await sqlOn(app, `file:${name}.db`, 'VACUUM');
    return `file:${name}.db`;
  }
  const database = withUrl(app.env.ROWHOUSE_TENANTS_URL, { search: '' });
  await queryPostgres(database, `CREATE SCHEMA ${name}`);
  return `${database}?schema=${name}`;
}

export async function databaseExists({ dataDir }, url) {
  if (url.startsWith('file:')) return fs.existsSync(path.resolve(dataDir, url.slice('file:'.length)));
  const { pathname, searchParams } = new URL(url);
  const schema = searchParams.get('schema');
  const rows = schema
    ? await queryPostgres(withUrl(url, { search: '' }), 'SELECT 1 FROM pg_namespace WHERE nspname = $1', [schema])
    : await queryPostgres(postgresUrl, 'SELECT 1 FROM pg_database WHERE datname = $1', [pathname.slice(1)]);
  return rows.length > 0;
}

export const databaseUrlOf = async (app, slug) => (await app.fleet.catalog.tenants.bySlug(slug)).databaseUrl;
export const inCatalog = (app, sql) => sqlOn(app, app.env.ROWHOUSE_CATALOG_URL ?? 'file:catalog.db', sql);

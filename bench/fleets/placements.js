// For each placement: how to run SQL in a tenant's database, and how to copy it and run SQL in the copy.
import fs from 'node:fs';
import path from 'node:path';
import Database from 'better-sqlite3';
import { runSql } from './postgres.js';

const pathOf = (url) => url.slice('file:'.length);

const sqlite = {
  provider: 'sqlite',
  url: ({ dataDir }, slug) => `file:${path.join(dataDir, `${slug}.db`)}`,
  copy(from, to, script) {
    fs.copyFileSync(pathOf(from), pathOf(to));
    this.run(to, script);
  },
  run(url, script) {
    const database = new Database(pathOf(url));
    database.exec(`PRAGMA synchronous = OFF; ${script}`).close();
  },
};

const databaseOf = (url) => new URL(url).pathname.slice(1);

const database = {
  provider: 'postgresql',
  url: ({ postgres }, slug) => new URL(slug, postgres).href,
  async copy(from, to, script, { admin }) {
    await admin.query(`CREATE DATABASE "${databaseOf(to)}" TEMPLATE "${databaseOf(from)}" STRATEGY file_copy`);
    await runSql(to, script);
  },
  run: (url, script) => runSql(url, script),
};

const schemaOf = (url) => new URL(url).searchParams.get('schema');
const within = (url, script) => `SET LOCAL search_path = "${schemaOf(url)}"; ${script}`;

/**
 * A copy has only the tables that the app's requests touch. The whole of 50 models is some 300 files for each schema,
 * which would take minutes to create and which the server under test never sees.
 */
const schema = {
  provider: 'postgresql',
  url: ({ postgres }, slug) => `${postgres}?schema=${slug}`,
  copy(from, to, script, { admin, app }) {
    const copies = ['_rowhouse_marker', '_prisma_migrations', ...app.touchedTables].map((name) => {
      const [source, target] = [from, to].map((url) => `"${schemaOf(url)}"."${name}"`);
      return `CREATE TABLE ${target} (LIKE ${source} INCLUDING ALL); INSERT INTO ${target} TABLE ${source};`;
    });
    return admin.query(`CREATE SCHEMA "${schemaOf(to)}"; ${copies.join(' ')} ${within(to, script)}`);
  },
  run: (url, script) => runSql(url, within(url, script)),
};

export const PLACEMENTS = { 'SQLite files': sqlite, 'PostgreSQL databases': database, 'PostgreSQL schemas': schema };

import path from 'node:path';
import Database from 'better-sqlite3';
import { createPostgresDatabase, queryPostgres } from './engines.js';

/** Registers a tenant, and gives its client a `sql` that reaches its database as another program would. */
export async function registerWithSql(app, slug, engine) {
  if (engine === 'postgresql') {
    const url = await createPostgresDatabase();
    return Object.assign(await app.register(slug, url), { sql: (text) => queryPostgres(url, text) });
  }
  async function sql(text) {
    const database = new Database(path.join(app.dataDir, `${slug}.db`), { fileMustExist: true });
    try {
      return /^\s*SELECT/.test(text) ? database.prepare(text).all() : void database.exec(text);
    } finally {
      database.close();
    }
  }
  return Object.assign(await app.register(slug, `file:${slug}.db`), { sql });
}

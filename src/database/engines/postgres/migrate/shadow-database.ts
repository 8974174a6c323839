// A shadow database is a throwaway one in which Prisma replays an app's migrations, to learn what schema they build.

import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import type { Extensions } from '@electric-sql/pglite';
import pg from 'pg';
import { messageOf, ProjectError } from '../../../../errors.js';
import { dependencyDir } from '../../../../project/client/prisma-cli.js';
import type { Migration } from '../../../../project/project.js';

type Work<Result> = (url: string) => Promise<Result>;

/** Lends `work` an empty PostgreSQL database that runs inside this process, so that no server is needed. */
export async function withEmbeddedDatabase<Result>(
  migrations: readonly Migration[],
  work: Work<Result>,
): Promise<Result> {
  const [{ PGlite }, { PGLiteSocketServer }] = await Promise.all([
    import('@electric-sql/pglite'),
    import('@electric-sql/pglite-socket'),
  ]);
  const db = await PGlite.create({ extensions: await extensionsFor(migrations) });
  const server = new PGLiteSocketServer({ db, host: '127.0.0.1', port: 0, maxConnections: 4 });
  try {
    await server.start();
    return await work(`postgresql://postgres:postgres@${server.getServerConn()}/postgres?sslmode=disable`);
  } finally {
    await server.stop();
    await db.close();
  }
}

/** Lends `work` a new database on the server, and drops it afterwards. No existing database is touched. */
export async function withDatabaseOn<Result>(serverUrl: string, work: Work<Result>): Promise<Result> {
  const name = `rowhouse_shadow_${randomUUID().replaceAll('-', '')}`;
  const url = new URL(serverUrl);
  url.pathname = `/${name}`;
  url.searchParams.delete('schema');

  const client = new pg.Client({ connectionString: serverUrl, connectionTimeoutMillis: 10_000 });
  try {
    await client.connect();
    await client.query(`CREATE DATABASE ${name}`);
  } catch (cause) {
    await client.end();
    throw new ProjectError(`Cannot create a shadow database on that server: ${messageOf(cause)}`, { cause });
  }
  try {
    return await work(url.href);
  } finally {
    await client.query(`DROP DATABASE ${name} WITH (FORCE)`).finally(() => client.end());
  }
}

/** Loads each extension that the migrations create, if PGlite comes with it. PGlite must be given them as it starts. */
async function extensionsFor(migrations: readonly Migration[]): Promise<Extensions> {
  const creations = migrations.flatMap(({ sql }) => [
    ...sql.matchAll(/CREATE\s+EXTENSION\s+(?:IF\s+NOT\s+EXISTS\s+)?"?([\w-]+)/gi),
  ]);
  const extensions: Extensions = {};
  for (const [, written = ''] of creations) {
    const name = written.toLowerCase().replaceAll('-', '_');
    const bundled = (file: string) => fs.existsSync(path.join(dependencyDir('@electric-sql/pglite'), 'dist', file));
    const subpath = bundled(`contrib/${name}.js`) ? `contrib/${name}` : bundled(`${name}.tar.gz`) ? name : undefined;
    if (subpath === undefined) continue;
    extensions[name] = ((await import(`@electric-sql/pglite/${subpath}`)) as Extensions)[name] as Extensions[string];
  }
  return extensions;
}

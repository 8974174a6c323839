import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { runPrisma } from './client/prisma-cli.js';
import type { Migration } from './project.js';
import { LOCK_FILE } from './read-migrations.js';
import type { AdaptedSchema } from './schema/adapt-schema.js';
import { disguiseSchema, disguiseSql, undisguiseSql } from './schema/sqlite-columns.js';

export interface History {
  readonly migrations: readonly Pick<Migration, 'name' | 'sql'>[];
  /** On PostgreSQL, a database for Prisma to replay the migrations in. Prisma erases it first. */
  readonly shadowUrl?: string;
}

/** The SQL that takes a database from the end of `history` to `schema`. It is empty if the two agree. */
export async function diffSchemas(schema: AdaptedSchema, history: History = { migrations: [] }): Promise<string> {
  if (schema.provider !== 'sqlite') return prismaDiff(schema, history);
  const migrations = history.migrations.map(({ name, sql }) => ({ name, sql: disguiseSql(sql) }));
  return undisguiseSql(await prismaDiff(disguiseSchema(schema), { migrations }));
}

async function prismaDiff(schema: AdaptedSchema, history: History): Promise<string> {
  const cwd = fs.mkdtempSync(path.join(os.tmpdir(), 'rowhouse-diff-'));
  const write = (name: string, text: string) => {
    fs.mkdirSync(path.dirname(path.join(cwd, name)), { recursive: true });
    fs.writeFileSync(path.join(cwd, name), text);
  };
  try {
    // Prisma wants a main database even though it uses none here, so it is given one that cannot exist.
    const url =
      schema.provider === 'sqlite' ? 'file:none.db' : `postgresql://none/none?host=${encodeURIComponent(cwd)}`;
    const config = { datasource: { url, shadowDatabaseUrl: history.shadowUrl } };
    write('prisma.config.mjs', `export default ${JSON.stringify(config)};\n`);
    write(`migrations/${LOCK_FILE}`, `provider = "${schema.provider}"\n`);
    for (const { name, sql } of history.migrations) write(`migrations/${name}/migration.sql`, sql);

    const from = history.migrations.length > 0 ? ['--from-migrations', 'migrations'] : ['--from-empty'];
    await runPrisma(cwd, schema, [
      'migrate',
      'diff',
      ...from,
      '--to-schema',
      'schema',
      '--script',
      '--output',
      'diff.sql',
    ]);
    const sql = fs
      .readFileSync(path.join(cwd, 'diff.sql'), 'utf8')
      .replace('-- This is an empty migration.', '')
      // Without this, a role that may not create schemas can run the migration too.
      .replace('-- CreateSchema\nCREATE SCHEMA IF NOT EXISTS "public";\n', '')
      .trim();
    return sql && `${sql}\n`;
  } finally {
    fs.rmSync(cwd, { recursive: true, force: true });
  }
}

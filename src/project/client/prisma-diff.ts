import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { LOCK_FILE } from '../files/read-migrations.js';
import type { Migration } from '../project.js';
import type { AdaptedSchema } from '../schema/adapt-schema.js';
import { runPrisma } from './prisma-cli.js';

/**
 * Runs `prisma migrate diff`, and returns the SQL that takes a database from the end of `history` to `schema`. It is
 * empty if the two agree.
 *
 * `datasource` gives Prisma two connection strings. Prisma requires `url` but does not use it here, so it should name a
 * database that cannot exist; a path in the given scratch folder will do. The shadow database is one that Prisma
 * erases, and then replays `history` in.
 */
export async function prismaDiff(
  schema: AdaptedSchema,
  history: readonly Pick<Migration, 'name' | 'sql'>[],
  datasource: (scratchFolder: string) => { url: string; shadowDatabaseUrl?: string | undefined },
): Promise<string> {
  const cwd = fs.mkdtempSync(path.join(os.tmpdir(), 'rowhouse-diff-'));
  const write = (name: string, text: string) => {
    fs.mkdirSync(path.dirname(path.join(cwd, name)), { recursive: true });
    fs.writeFileSync(path.join(cwd, name), text);
  };
  try {
    write('prisma.config.mjs', `export default ${JSON.stringify({ datasource: datasource(cwd) })};\n`);
    write(`migrations/${LOCK_FILE}`, `provider = "${schema.provider}"\n`);
    for (const { name, sql } of history) write(`migrations/${name}/migration.sql`, sql);

    const from = history.length > 0 ? ['--from-migrations', 'migrations'] : ['--from-empty'];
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
      .trim();
    return sql && `${sql}\n`;
  } finally {
    fs.rmSync(cwd, { recursive: true, force: true });
  }
}

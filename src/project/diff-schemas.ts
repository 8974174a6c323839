import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { runPrisma } from './client/prisma-cli.js';
import type { AdaptedSchema } from './schema/adapt-schema.js';

const UNUSED_URL = { sqlite: 'file:unused.db', postgresql: 'postgresql://unused@127.0.0.1:1/unused' };

/** The SQL that takes the database at `url`, or else an empty one, to `schema`. It is empty if they agree. */
export async function diffSchemas(schema: AdaptedSchema, url?: string): Promise<string> {
  const cwd = fs.mkdtempSync(path.join(os.tmpdir(), 'rowhouse-diff-'));
  try {
    // Prisma's schema engine wants a datasource even when it connects to none.
    const config = { datasource: { url: url ?? UNUSED_URL[schema.provider] } };
    fs.writeFileSync(path.join(cwd, 'prisma.config.mjs'), `export default ${JSON.stringify(config)};\n`);
    const from = url === undefined ? '--from-empty' : '--from-config-datasource';
    await runPrisma(cwd, schema, [
      'migrate',
      'diff',
      from,
      '--to-schema',
      'schema',
      '--script',
      '--output',
      'diff.sql',
    ]);
    const sql = fs.readFileSync(path.join(cwd, 'diff.sql'), 'utf8');
    // Without that line, a role that may not create schemas can run the migration too.
    const statements = sql.replace('-- CreateSchema\nCREATE SCHEMA IF NOT EXISTS "public";\n', '').trim();
    return statements === '-- This is an empty migration.' || statements === '' ? '' : `${statements}\n`;
  } finally {
    fs.rmSync(cwd, { recursive: true, force: true });
  }
}

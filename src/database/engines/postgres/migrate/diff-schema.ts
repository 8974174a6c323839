import { ProjectError } from '../../../../errors.js';
import { prismaDiff } from '../../../../project/client/prisma-diff.js';
import type { Migration } from '../../../../project/project.js';
import type { AdaptedSchema } from '../../../../project/schema/adapt-schema.js';
import { withDatabaseOn, withEmbeddedDatabase } from './shadow-database.js';

/**
 * The SQL that takes a database from the end of `history` to `schema`. Prisma finds it by replaying the history in a
 * shadow database, which is made on `shadowServer` if there is one, and otherwise runs inside this process.
 */
export async function diffPostgresSchema(
  schema: AdaptedSchema,
  history: readonly Migration[],
  shadowServer?: string,
): Promise<string> {
  const diff = async (shadowDatabaseUrl?: string) => {
    const sql = await prismaDiff(schema, history, (scratchFolder) => ({
      url: `postgresql://none/none?host=${encodeURIComponent(scratchFolder)}`,
      shadowDatabaseUrl,
    }));
    // Without this statement, a role that may not create schemas can run the migration too.
    return sql.replace('-- CreateSchema\nCREATE SCHEMA IF NOT EXISTS "public";\n', '').trimStart();
  };
  if (history.length === 0) return diff();
  if (shadowServer !== undefined) return withDatabaseOn(shadowServer, diff);
  try {
    return await withEmbeddedDatabase(history, diff);
  } catch (error) {
    if (!(error instanceof ProjectError)) throw error;
    throw new ProjectError(
      `${error.message}\nThe migrations were replayed on an embedded PostgreSQL. ` +
        'If they need an extension or a role that it lacks, name a real server with --shadow-server URL.',
    );
  }
}

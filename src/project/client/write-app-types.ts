import fs from 'node:fs';
import path from 'node:path';
import type { DataModel } from '../model.js';

export const TYPES_FILE = 'rowhouse-env.d.ts';

/** Writes the file that types `db`, the loaders and the configuration from the app's schema, if it has changed. */
export function writeAppTypes(dir: string, clientEntry: string, { models }: DataModel): void {
  const specifier = `./${path.relative(dir, clientEntry).replaceAll(path.sep, '/')}`;
  const entries = [...models.keys()].map(
    (name) => `      ${name}: { row: Client.${name}; where: Client.Prisma.${name}WhereInput };`,
  );
  const text = `// Rowhouse writes this file from the Prisma schema. Do not edit or commit it.
import type * as Client from ${JSON.stringify(specifier)};

declare module 'rowhouse' {
  interface Register {
    client: Client.PrismaClient;
    models: {
${entries.join('\n')}
    };
  }
}
`;
  const file = path.join(dir, TYPES_FILE);
  if (!fs.existsSync(file) || fs.readFileSync(file, 'utf8') !== text) fs.writeFileSync(file, text);
}

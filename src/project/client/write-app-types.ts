import fs from 'node:fs';
import path from 'node:path';
import type { DataModel, Model } from '../model.js';

export const TYPES_FILE = 'rowhouse-env.d.ts';

/** Writes the file that types `db`, the loaders and the configuration from the app's schema, if it has changed. */
export function writeAppTypes(dir: string, clientEntry: string, { models }: DataModel): void {
  const specifier = `./${path.relative(dir, clientEntry).replaceAll(path.sep, '/')}`;
  const text = `// Rowhouse writes this file from the Prisma schema. Do not edit or commit it.
import type * as Client from ${JSON.stringify(specifier)};

declare module 'rowhouse' {
  interface Register {
    client: Client.PrismaClient;
    models: {
${[...models.values()].map(modelTypes).join('\n')}
    };
  }
}
`;
  const file = path.join(dir, TYPES_FILE);
  if (!fs.existsSync(file) || fs.readFileSync(file, 'utf8') !== text) fs.writeFileSync(file, text);
}

function modelTypes({ name, key, fields, relations }: Model): string {
  const union = (names: string[]) => names.map((entry) => `'${entry}'`).join(' | ') || 'never';
  const row = `Client.${name}`;
  const keyFields = union(key?.fields.map((field) => field.name) ?? []);
  const keyType = key?.fields.length === 1 ? `${row}[${keyFields}]` : `Pick<${row}, ${keyFields}>`;
  return `      ${name}: {
        row: ${row};
        where: Client.Prisma.${name}WhereInput;
        key: ${key ? keyType : 'never'};
        field: ${union([...fields.keys(), ...relations.keys()])};
      };`;
}

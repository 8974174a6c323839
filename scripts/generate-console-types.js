// Checks the operations in console/src/**/*.graphql against the admin schema, and writes a typed document for each to
// console/generated/admin-api.ts. scripts/setup.js runs this after it has built the package, whose schema it reads.

import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { codegen } from '@graphql-codegen/core';
import * as typedDocumentNode from '@graphql-codegen/typed-document-node';
import * as typescript from '@graphql-codegen/typescript';
import * as typescriptOperations from '@graphql-codegen/typescript-operations';
import { concatAST, parse, printSchema, Source, validate } from 'graphql';
import { createAdminSchema } from '../dist/admin/admin-schema.js';

const OUTPUT = 'console/generated/admin-api.ts';
const HEADER = `/* eslint-disable */
// scripts/generate-console-types.js writes this file from console/src/**/*.graphql. Do not edit or commit it.
`;

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

// Only the resolvers use the fleet and the server's parts, and no resolver runs here.
const schema = createAdminSchema({}, {});

const documents = fs
  .readdirSync('console/src', { recursive: true })
  .filter((name) => name.endsWith('.graphql'))
  .sort()
  .map((name) => path.join('console/src', name))
  .map((location) => ({ location, document: parse(new Source(fs.readFileSync(location, 'utf8'), location)) }));

// The files are checked as one document: an operation may use a fragment from any of them, and names must be unique.
const errors = validate(schema, concatAST(documents.map(({ document }) => document)));
if (errors.length > 0) {
  console.error(errors.map(String).join('\n\n'));
  process.exit(1);
}

const code = await codegen({
  filename: OUTPUT,
  schema: parse(printSchema(schema)),
  documents,
  pluginMap: { typescript, typescriptOperations, typedDocumentNode },
  plugins: [{ typescript: {} }, { typescriptOperations: {} }, { typedDocumentNode: {} }],
  config: {
    // A document is the operation's text, so the browser needs no `graphql` package to print it.
    documentMode: 'string',
    scalars: { ID: 'string', DateTime: 'string', JSON: 'unknown' },
    strictScalars: true,
    // A field that was asked for may be null, but is never missing.
    avoidOptionals: { field: true },
    enumsAsTypes: true,
    immutableTypes: true,
    onlyOperationTypes: true,
    skipTypename: true,
    useTypeImports: true,
  },
});

fs.mkdirSync(path.dirname(OUTPUT), { recursive: true });
fs.writeFileSync(OUTPUT, `${HEADER}${code}\n`);

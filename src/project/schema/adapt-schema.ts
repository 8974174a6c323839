import type { Provider } from '../model.js';
import { spansSchemas, type PrismaSchema } from './read-schema.js';
import type { SchemaBlock, TextSpan, SchemaText } from './schema-text.js';

/** A copy of the app's schema that this version of Prisma accepts for one provider. It has no generator. */
export interface AdaptedSchema {
  readonly provider: Provider;
  readonly files: readonly { readonly file: string; readonly text: string; readonly hasDatasource: boolean }[];
  readonly previewFeatures: readonly string[];
}

/**
 * The Prisma preview features that are passed on if the app declares them, because a schema or the app's queries can
 * depend on them. Any others are dropped, since they would change how the client works under Rowhouse.
 */
const PREVIEW_FEATURES: Record<Provider, string[]> = {
  sqlite: ['views', 'partialIndexes'],
  postgresql: ['views', 'partialIndexes', 'postgresqlExtensions', 'fullTextSearchPostgres', 'relationJoins'],
};

/** A pattern for an attribute's arguments: parentheses, with up to two more levels nested inside. */
const ARGUMENTS = String.raw`\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)`;

const SCHEMA_NAMES = /\bschemas\s*=\s*\[[^\]]*\]|@@schema\s*\([^)]*\)/g;

/**
 * Rewrites a copy of the app's schema so that Rowhouse's version of Prisma accepts it for `provider`. The app's own
 * files are not changed. They may have been written for Prisma 5 or 6, or for a different provider.
 */
export function adaptSchema(schema: PrismaSchema, provider: Provider): AdaptedSchema {
  // Prisma writes a model's `@@schema` into each SQL statement, so a tenant that is placed in a PostgreSQL schema of
  // its own could not be reached. The attribute is therefore kept only if the app uses a schema other than `public`.
  const keepsSchemas = provider === schema.provider && spansSchemas(schema);
  const files = schema.files.map((text) => ({
    file: text.file,
    hasDatasource: text.file === schema.datasource.file,
    text: text.edited(
      text.blocks.flatMap((block) => [
        ...forThisPrisma(text, block),
        ...(keepsSchemas ? [] : replace(text.find(block, SCHEMA_NAMES), '')),
        ...(provider === schema.provider ? [] : forOtherProvider(text, block, schema.datasource.name, provider)),
      ]),
    ),
  }));
  const declared = declaredPreviewFeatures(schema);
  return { provider, files, previewFeatures: PREVIEW_FEATURES[provider].filter((name) => declared.includes(name)) };
}

function declaredPreviewFeatures(schema: PrismaSchema): string[] {
  const names = schema.files.flatMap((text) =>
    text.blocks.flatMap((block) => {
      // With no generator block there is nowhere to declare a feature, so using it is enough.
      if (block.kind === 'view') return ['views'];
      if (block.kind === 'model') return text.find(block, /\bwhere\s*:/g).map(() => 'partialIndexes');
      if (block.kind === 'datasource') return text.find(block, /\bextensions\s*=/g).map(() => 'postgresqlExtensions');
      return text.find(block, /\bpreviewFeatures\s*=\s*\[[^\]]*\]/g).flatMap((list) => text.strings(list));
    }),
  );
  return names.map((name) => (name === 'fullTextSearch' ? 'fullTextSearchPostgres' : name));
}

/** Takes out the app's generators, and what Prisma 5 and 6 allowed but 7 refuses. */
function forThisPrisma(text: SchemaText, block: SchemaBlock): TextSpan[] {
  switch (block.kind) {
    case 'generator':
      return [{ ...block, text: '' }];
    case 'datasource':
      return replace(text.find(block, /\b(url|directUrl|shadowDatabaseUrl)\s*=\s*(env\s*\([^)]*\)|"_*")/g), '');
    case 'view':
      return [
        ...replace(text.find(block, /(?<=@)id\b/g), 'unique'),
        ...replace(text.find(block, new RegExp(`@@index${ARGUMENTS}`, 'g')), ''),
      ];
    default:
      return [];
  }
}

/**
 * The edits that suit a block to a provider other than the one that the schema names. They take out what is specific to
 * one database: native types, extensions, constraint names and index types.
 */
function forOtherProvider(text: SchemaText, block: SchemaBlock, datasource: string, provider: Provider): TextSpan[] {
  const remove = (pattern: string, span: TextSpan | SchemaBlock = block) =>
    replace(text.find(span, new RegExp(pattern, 'g')), '');
  if (block.kind === 'datasource') {
    return [
      ...replace(text.find(block, /\bprovider\s*=\s*"_*"/g), `provider = "${provider}"`),
      ...remove(String.raw`\bextensions\s*=\s*\[[^\]]*\]`),
    ];
  }
  const removeArgument = (attributes: string, argument: string) =>
    text
      .find(block, new RegExp(`@(${attributes})${ARGUMENTS}`, 'g'))
      .flatMap((attribute) => remove(String.raw`,\s*${argument}|(?<=\()\s*${argument}\s*,?`, attribute));
  return [
    ...remove(String.raw`@${datasource}\.\w+(${ARGUMENTS})?`),
    ...text.find(block, /\bdbgenerated\(\s*"_*"\s*\)/g).flatMap(asPrismaDefault),
    ...removeArgument('id|relation', String.raw`map\s*:\s*"_*"`),
    ...removeArgument('index', String.raw`(type|ops)\s*:\s*\w+(${ARGUMENTS})?`),
  ];
}

/**
 * Replaces a default such as `dbgenerated("gen_random_uuid()")` with Prisma's `uuid()`, which works on any database.
 */
function asPrismaDefault(generated: TextSpan): TextSpan[] {
  if (/"\(?(\w+\.)?(gen_random_uuid|uuid_generate_v4|uuidv4)\(\)\)?(::\w+)?"/i.test(generated.text)) {
    return [{ ...generated, text: 'uuid()' }];
  }
  if (/"uuidv7\(\)"/i.test(generated.text)) return [{ ...generated, text: 'uuid(7)' }];
  return /"(now|clock_timestamp)\(\)"/i.test(generated.text) ? [{ ...generated, text: 'now()' }] : [];
}

function replace(spans: TextSpan[], text: string): TextSpan[] {
  return spans.map((span) => ({ ...span, text }));
}

// Works around three kinds of SQLite column for which Prisma Migrate writes SQL that does not work: Json with a
// default, Bytes with a default, and BigInt with `autoincrement()`. When a migration is generated, Prisma is given a
// schema and a history in which those columns are disguised as kinds that it writes properly, and its output is changed
// back.

import type { AdaptedSchema } from '../../../../project/schema/adapt-schema.js';
import { SchemaText, type SchemaBlock, type TextSpan } from '../../../../project/schema/schema-text.js';

/**
 * A Json column is disguised as a text column whose default starts with this. It is white space, so the JSON stays
 * valid.
 */
const JSON_MARK = '\t \t';

/** The schema to give Prisma Migrate. Its types are not the app's, so no client may be generated from it. */
export function disguiseSchema(schema: AdaptedSchema): AdaptedSchema {
  const files = schema.files.map((source) => {
    const text = new SchemaText(source.file, source.text);
    const edits = text.blocks
      .filter(({ kind }) => kind === 'model')
      .flatMap((model) => [jsonDefaults, bytesDefaults, autoincrementBigInts].flatMap((edit) => edit(text, model)));
    return { ...source, text: text.edited(edits) };
  });
  return { ...schema, files };
}

/** Rewrites an existing migration as Prisma would have written it for the disguised schema. */
export function disguiseSql(sql: string): string {
  return sql.replace(/\bJSONB((?: NOT NULL)? DEFAULT ')/g, `TEXT$1${JSON_MARK}`);
}

/** Turns the disguised text columns in a migration that Prisma wrote back into Json columns. */
export function undisguiseSql(sql: string): string {
  return sql
    .replace(new RegExp(`\\bTEXT((?: NOT NULL)? DEFAULT ')${JSON_MARK}`, 'g'), 'JSONB$1')
    .replaceAll(`'${JSON_MARK}`, "'");
}

/**
 * For a Json default, Prisma writes `DEFAULT {}` with no quotes, and it reports a change in any default that has them.
 */
function jsonDefaults(text: SchemaText, model: SchemaBlock): TextSpan[] {
  return fieldsOf(text, model, 'Json', '"_*"').flatMap(({ type, value }) => [
    { ...type, text: 'String' },
    { ...value, text: `"${JSON_MARK.replaceAll('\t', '\\t')}${value.text.slice(1)}` },
  ]);
}

/** For a Bytes default, Prisma writes the hexadecimal digits as text, where a blob literal is needed. */
function bytesDefaults(text: SchemaText, model: SchemaBlock): TextSpan[] {
  return fieldsOf(text, model, 'Bytes', '"_*"').map(({ value }) => ({
    ...value,
    text: `dbgenerated("x'${Buffer.from(value.text.slice(1, -1), 'base64').toString('hex')}'")`,
  }));
}

/** SQLite auto-increments only a column that is declared INTEGER, which holds 64 bits just as BIGINT does. */
function autoincrementBigInts(text: SchemaText, model: SchemaBlock): TextSpan[] {
  return fieldsOf(text, model, 'BigInt', 'autoincrement').map(({ type }) => ({ ...type, text: 'Int' }));
}

/** Where the type and the default are written, for each field of `type` whose default matches `pattern`. */
function fieldsOf(
  text: SchemaText,
  model: SchemaBlock,
  type: string,
  pattern: string,
): { type: TextSpan; value: TextSpan }[] {
  return text
    .find(model, new RegExp(String.raw`(?<=^[^\S\n]*\w+[^\S\n]+)${type}\b.*`, 'gm'))
    .flatMap((field) =>
      text
        .find(field, new RegExp(String.raw`(?<=@default\(\s*(value\s*:\s*)?)${pattern}`, 'g'))
        .map((value) => ({ type: { start: field.start, end: field.start + type.length, text: type }, value })),
    );
}

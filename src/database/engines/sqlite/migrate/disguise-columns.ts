// Prisma Migrate writes three kinds of SQLite column that do not work. It is shown others, which it writes properly.

import type { AdaptedSchema } from '../../../../project/schema/adapt-schema.js';
import { SchemaText, type SchemaBlock, type TextSpan } from '../../../../project/schema/schema-text.js';

/** Starts the default of a text column that stands in for a Json one. It is white space, so the JSON stays valid. */
const JSON_MARK = '\t \t';

/** The schema to give Prisma Migrate. It is not for a client. */
export function disguiseSchema(schema: AdaptedSchema): AdaptedSchema {
  const files = schema.files.map((source) => {
    const text = new SchemaText(source.file, source.text);
    const edits = text.blocks
      .filter(({ kind }) => kind === 'model')
      .flatMap((model) => [jsonDefaults, bytesDefaults, countedBigInts].flatMap((edit) => edit(text, model)));
    return { ...source, text: text.edited(edits) };
  });
  return { ...schema, files };
}

/** A migration, as Prisma would have written it for the disguised schema. */
export function disguiseSql(sql: string): string {
  return sql.replace(/\bJSONB((?: NOT NULL)? DEFAULT ')/g, `TEXT$1${JSON_MARK}`);
}

export function undisguiseSql(sql: string): string {
  return sql
    .replace(new RegExp(`\\bTEXT((?: NOT NULL)? DEFAULT ')${JSON_MARK}`, 'g'), 'JSONB$1')
    .replaceAll(`'${JSON_MARK}`, "'");
}

/** Prisma writes `DEFAULT {}`, with no quotes, and sees a change in any default that has them. */
function jsonDefaults(text: SchemaText, model: SchemaBlock): TextSpan[] {
  return fieldsOf(text, model, 'Json', '"_*"').flatMap(({ type, value }) => [
    { ...type, text: 'String' },
    { ...value, text: `"${JSON_MARK.replaceAll('\t', '\\t')}${value.text.slice(1)}` },
  ]);
}

/** Prisma writes the bytes' hexadecimal digits as text. */
function bytesDefaults(text: SchemaText, model: SchemaBlock): TextSpan[] {
  return fieldsOf(text, model, 'Bytes', '"_*"').map(({ value }) => ({
    ...value,
    text: `dbgenerated("x'${Buffer.from(value.text.slice(1, -1), 'base64').toString('hex')}'")`,
  }));
}

/** SQLite counts only in a column that is declared INTEGER, which holds 64 bits all the same. */
function countedBigInts(text: SchemaText, model: SchemaBlock): TextSpan[] {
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

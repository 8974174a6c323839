import { spansSchemas, type PrismaSchema } from './read-schema.js';
import type { SchemaBlock, TextSpan, SchemaText } from './schema-text.js';

/**
 * A field marked `@ignore`, as read from the schema's text. If it is one side of a relation, the other side still
 * works, and may need the foreign key that is declared here. The members have the names that Prisma's DMMF uses.
 */
export interface IgnoredField {
  readonly name: string;
  readonly type: string;
  readonly isId: boolean;
  readonly isList: boolean;
  readonly isRequired: boolean;
  readonly relationName: string | undefined;
  readonly relationFromFields: string[];
  readonly relationToFields: string[];
  readonly relationOnDelete: string | undefined;
  readonly relationOnUpdate: string | undefined;
}

/** The facts about a model, view or enum that Prisma's description of the schema leaves out. */
export interface ModelOutline {
  /** Its `@@schema`, if any. */
  readonly schema: string | undefined;
  readonly view: boolean;
  readonly enum: boolean;
  readonly table: string;
  /** The columns of the fields that have `@map`. */
  readonly columns: ReadonlyMap<string, string>;
  /** In a model that is marked `@@ignore`, these are all its fields. */
  readonly ignored: readonly IgnoredField[];
  /** Its `Unsupported` fields that are not marked `@ignore`. */
  readonly unsupported: readonly string[];
}

/** Reads the outline of each model, view and enum from the schema's text, and returns them by name. */
export function outlineSchema(schema: PrismaSchema): Map<string, ModelOutline> {
  const outlines = new Map<string, ModelOutline>();
  const spans = spansSchemas(schema);
  for (const text of schema.files) {
    for (const block of text.blocks.filter(({ kind }) => ['model', 'view', 'enum'].includes(kind))) {
      const fields = text.find(block, /^[^\S\n]*\w+[^\S\n]+\w+(.*\S)?/gm);
      const marks = (pattern: RegExp, span: TextSpan | SchemaBlock = block) => text.find(span, pattern)[0];
      const ignored = marks(/@@ignore\b/g) ? fields : fields.filter((line) => marks(/(?<!@)@ignore\b/g, line));
      const mappedTo = (mark: TextSpan | undefined) => mark && text.strings(mark)[0];
      const columns = fields.flatMap((line) => {
        const column = mappedTo(marks(/(?<!@)@map\([^)]*\)/g, line));
        return column === undefined ? [] : [[/\w+/.exec(line.text)?.[0] ?? '', column] as const];
      });
      const unsupported = text.find(block, /\w+(?=[^\S\n]+Unsupported\((?!.*@ignore))/g);
      const [place] = spans ? text.find(block, /@@schema\([^)]*\)/g) : [];
      outlines.set(block.name, {
        schema: place && text.strings(place)[0],
        view: block.kind === 'view',
        enum: block.kind === 'enum',
        table: mappedTo(marks(/@@map\([^)]*\)/g)) ?? block.name,
        columns: new Map(columns),
        ignored: ignored.map((line) => readIgnored(text, line)),
        unsupported: unsupported.map((field) => field.text),
      });
    }
  }
  return outlines;
}

function readIgnored(text: SchemaText, line: TextSpan): IgnoredField {
  const [, name = '', type = '', modifier] = /(\w+)\s+(\w+)(\[\]|\?)?/.exec(line.text) ?? [];
  const [naming] = text.find(line, /(@relation\(|\bname\s*:)\s*"_*"/g);
  const words = (argument: string) =>
    text.find(line, new RegExp(String.raw`(?<=\b${argument}\s*:)\s*(\[[^\]]*\]|\w+)`, 'g'))[0]?.text.match(/\w+/g) ??
    [];
  return {
    name,
    type,
    isId: text.find(line, /@id\b/g).length > 0,
    isList: modifier === '[]',
    isRequired: modifier !== '?',
    relationName: naming && text.strings(naming)[0],
    relationFromFields: words('fields'),
    relationToFields: words('references'),
    relationOnDelete: words('onDelete')[0],
    relationOnUpdate: words('onUpdate')[0],
  };
}

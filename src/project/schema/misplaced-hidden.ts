import type { DataModel } from '../model.js';
import type { PrismaSchema } from './read-schema.js';
import type { SchemaText } from './schema-text.js';

/**
 * A warning for each `@hidden` that has no effect, such as one in a `//` comment in place of a `///` one. Its author
 * believes that something is out of the API, when in fact it is served.
 */
export function misplacedHiddenNotices(schema: PrismaSchema, dataModel: DataModel): string[] {
  return schema.files.flatMap((text) =>
    [...text.text.matchAll(/\/\/.*?(?<![\w@])@hidden\b/gi)].flatMap(({ index }) => {
      const served = exposedNameAt(text, index, dataModel);
      if (served === undefined) return [];
      return (
        `${text.file}:${text.lineAt(index)}: ${served} is in the API. ` +
        '@hidden counts only in a /// comment directly above a model, enum or field, or after a field.'
      );
    }),
  );
}

/** The name of the model, enum or member that the comment at this offset is beside or above, unless that is hidden. */
function exposedNameAt(text: SchemaText, comment: number, { models, enums }: DataModel): string | undefined {
  const lineStart = text.text.lastIndexOf('\n', comment) + 1;
  const [word] = text.find({ start: lineStart, end: Infinity }, /(?<=^[^\S\n]*)\w+/gm);
  const block = word && text.blocks.find(({ start, end }) => start <= word.start && word.start < end);
  const owner = block && (models.get(block.name) ?? enums.get(block.name));
  if (!owner || owner.hidden) return undefined;
  if (text.lineAt(word.start) === text.lineAt(block.start)) return owner.name;

  const member =
    'values' in owner ? { hidden: false } : (owner.fields.get(word.text) ?? owner.relations.get(word.text));
  return member && !member.hidden ? `${owner.name}.${word.text}` : undefined;
}

/** A top-level declaration, such as `model User { … }`, by its offsets in the text. */
export interface SchemaBlock {
  readonly kind: string;
  readonly name: string;
  readonly start: number;
  readonly end: number;
}

/** A range of offsets in a file. `find` gives it the text that is there, and `edited` takes the text to put there. */
export interface TextSpan {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

const COMMENT_OR_STRING = /\/\/.*|\/\*[^]*?\*\/|"(?:[^"\\\n]|\\.)*"/g;
const BLOCK = /^[^\S\n]*(datasource|generator|model|view|enum)\s+([^\s{]+)\s*\{[^{}]*\}/gm;

/**
 * One file of a Prisma schema, for the few things that Rowhouse must find or change before Prisma reads it.
 * Searches see only code: comments and the insides of strings never match. Prisma remains the parser.
 */
export class SchemaText {
  readonly file: string;
  readonly text: string;
  readonly blocks: readonly SchemaBlock[];
  /** The text, at the same offsets, with comments blanked and strings filled with `_`. */
  readonly #code: string;

  constructor(file: string, text: string) {
    this.file = file;
    this.text = text;
    this.#code = text.replace(COMMENT_OR_STRING, (found) =>
      found.startsWith('"') ? `"${'_'.repeat(found.length - 2)}"` : found.replace(/[^\n]/g, ' '),
    );
    this.blocks = [...this.#code.matchAll(BLOCK)].map(({ 0: whole, 1: kind = '', 2: name = '', index }) => ({
      kind,
      name,
      start: index,
      end: index + whole.length,
    }));
  }

  /**
   * Each match of `pattern` within `span`, with its text as written. The pattern must have the `g` flag. It is matched
   * against a copy in which the inside of each string is underscores, so `"_*"` matches any string literal.
   */
  find(span: { start: number; end: number }, pattern: RegExp): TextSpan[] {
    return [...this.#code.slice(span.start, span.end).matchAll(pattern)].map((match) => {
      const start = span.start + match.index;
      const end = start + match[0].length;
      return { start, end, text: this.text.slice(start, end) };
    });
  }

  /** The contents of the string literals within `span`. */
  strings(span: { start: number; end: number }): string[] {
    return this.find(span, /"_*"/g).map(({ text }) => text.slice(1, -1));
  }

  lineAt(offset: number): number {
    return this.text.slice(0, offset).split('\n').length;
  }

  /** The text after `edits`. Every line keeps its number, so that Prisma's errors point into the user's file. */
  edited(edits: readonly TextSpan[]): string {
    let result = '';
    let position = 0;
    for (const { start, end, text } of edits.toSorted((a, b) => a.start - b.start || b.end - a.end)) {
      if (start < position) continue;
      result += this.text.slice(position, start) + text + this.text.slice(start, end).replace(/[^\n]/g, '');
      position = end;
    }
    return result + this.text.slice(position);
  }
}

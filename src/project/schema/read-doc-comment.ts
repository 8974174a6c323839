const HIDDEN = /(?<![\w@])@hidden\b/gi;

/** Splits a doc comment into its description and its `@hidden` mark. */
export function readDocComment({ name, documentation = '' }: { name: string; documentation?: string }): {
  name: string;
  description: string | undefined;
  hidden: boolean;
} {
  const unmarked = documentation.replace(HIDDEN, '');
  return {
    name,
    description: unmarked.replace(/[^\S\n]+$/gm, '').trim() || undefined,
    hidden: unmarked !== documentation,
  };
}

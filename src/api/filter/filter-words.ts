// The words that a `where` can use on a field, such as `contains` in `{ name: { contains: "a" } }`. The GraphQL input
// types and the parser are both checked against these lists. To add a word, follow the steps above `Filter` in
// filter.ts.
//
// `not`, `mode` and `path` are not listed, because they change the meaning of other words rather than test a value.

/** For a field of any type but `Json`, unless it is a list. */
const EQUALITY_WORDS = ['equals', 'in', 'notIn'] as const;

/** For a field whose values have an order. */
export const RANGE_WORDS = ['lt', 'lte', 'gt', 'gte'] as const;

/** For a `String` field. Each takes a string. */
export const TEXT_WORDS = ['contains', 'startsWith', 'endsWith'] as const;

export const SCALAR_WORDS = [...EQUALITY_WORDS, ...RANGE_WORDS, ...TEXT_WORDS] as const;

/** For a list field, such as `String[]`. */
export const LIST_WORDS = ['equals', 'hasEvery', 'hasSome', 'has', 'isEmpty'] as const;

/** For a `Json` field. */
export const JSON_WORDS = [
  'equals',
  ...RANGE_WORDS,
  'array_contains',
  'array_starts_with',
  'array_ends_with',
  'string_contains',
  'string_starts_with',
  'string_ends_with',
] as const;

export type ScalarWord = (typeof SCALAR_WORDS)[number];
export type RangeWord = (typeof RANGE_WORDS)[number];
export type ListWord = (typeof LIST_WORDS)[number];
export type JsonWord = (typeof JSON_WORDS)[number];

export function isOneOf<Word extends string>(words: readonly Word[], word: string): word is Word {
  return (words as readonly string[]).includes(word);
}

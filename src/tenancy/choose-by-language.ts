/**
 * What `choices` (keyed by lower-case language tag) holds for the language that an `Accept-Language` header likes
 * best. `de-CH` falls back to `de`, as in RFC 4647's lookup.
 */
export function chooseByLanguage(header: string, choices: ReadonlyMap<string, string>): string | undefined {
  const wishes = header
    .toLowerCase()
    .split(',')
    .map((entry) => ({
      tag: entry.split(';', 1).join('').trim(),
      weight: Number(/;\s*q=([^;]*)/.exec(entry)?.[1] ?? 1),
    }))
    .filter(({ weight }) => weight > 0)
    .sort((a, b) => b.weight - a.weight);

  for (const { tag } of wishes) {
    for (let end = tag.length; end > 0; end = tag.lastIndexOf('-', end - 1)) {
      const choice = choices.get(tag.slice(0, end));
      if (choice !== undefined) return choice;
    }
  }
  return undefined;
}

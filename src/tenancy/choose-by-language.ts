/**
 * Picks the entry of `choices` for the language that an `Accept-Language` header prefers, for the `{ language }`
 * tenancy strategy. The keys are language tags in lower case. `de-CH` falls back to `de`, as in the lookup of RFC 4647.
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

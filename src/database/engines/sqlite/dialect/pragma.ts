import { isSymbol, isWord, type Token } from '../../../sql/tokens.js';

/** The name and the value of the pragma that a statement is, in small letters. Either may be quoted. */
export function pragmaOf(tokens: readonly Token[]): { name: string; value: string | undefined } | undefined {
  if (!isWord(tokens[0], 'pragma')) return undefined;
  const [name, , value] = tokens.slice(isSymbol(tokens[2], '.') ? 3 : 1);
  return { name: name?.value.toLowerCase() ?? '', value: value?.value.toLowerCase() };
}

export function isPragmaOn(value: string | undefined): boolean {
  return /^(on|yes|true|1)$/.test(value ?? '');
}

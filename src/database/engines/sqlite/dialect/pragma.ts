import { isSymbol, isWord, type Token } from '../../../sql/tokens.js';

/**
 * Reads `PRAGMA [schema.]name [= value]` or `PRAGMA name(value)`, and returns undefined for any other statement. The
 * name and the value come back in lower case and without quotes.
 */
export function pragmaOf(tokens: readonly Token[]): { name: string; value: string | undefined } | undefined {
  if (!isWord(tokens[0], 'pragma')) return undefined;
  const [name, , value] = tokens.slice(isSymbol(tokens[2], '.') ? 3 : 1);
  return { name: name?.value.toLowerCase() ?? '', value: value?.value.toLowerCase() };
}

/** Whether a pragma's value is one of the usual spellings of true. */
export function isPragmaOn(value: string | undefined): boolean {
  return /^(on|yes|true|1)$/.test(value ?? '');
}

// Parsers for the values of options and arguments. Commander treats a value that they refuse as wrong usage, for which
// the exit status is 2.

import { InvalidArgumentError } from 'commander';

export function positiveInteger(text: string): number {
  return integerFrom(1, text);
}

export function nonNegativeInteger(text: string): number {
  return integerFrom(0, text);
}

export function jsonArgument(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new InvalidArgumentError(`It must be JSON, such as '{"rateLimit": 600}'.`);
  }
}

function integerFrom(min: number, text: string): number {
  if (/^\d{1,15}$/.test(text) && Number(text) >= min) return Number(text);
  throw new InvalidArgumentError(`It must be a whole number, ${min} or more.`);
}

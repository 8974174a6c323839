// Small validators, called shapes, from which the check of the app's configuration is put together. Each message
// completes a sentence that begins with the key's path, as in "limits.depth must be a whole number…".

import { suggest } from '../suggest.js';

/** One thing that is wrong with a value. `keys` is the path from that value to the part at fault. */
export interface ShapeProblem {
  readonly keys: readonly (string | number)[];
  readonly message: string;
}

/** A validator. It returns everything that is wrong with a value, which is nothing if the value is good. */
export type Shape = (value: unknown) => ShapeProblem[];

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** A shape for the values that pass `test`. `expected` describes them in the message, as in "a string". */
export function shapeWhere(expected: string, test: (value: unknown) => boolean): Shape {
  return (value) => {
    if (test(value)) return [];
    const message =
      value === undefined ? `is missing. It must be ${expected}.` : `must be ${expected}, not ${describe(value)}.`;
    return [{ keys: [], message }];
  };
}

export const stringShape = shapeWhere('a string', (value) => typeof value === 'string');
export const booleanShape = shapeWhere('true or false', (value) => typeof value === 'boolean');
export const functionShape = shapeWhere('a function', (value) => typeof value === 'function');
export const anyObject = shapeWhere('an object', isObject);

export function optional(shape: Shape): Shape {
  return (value) => (value === undefined ? [] : shape(value));
}

export function listOf(item: Shape): Shape {
  return (value) =>
    Array.isArray(value)
      ? value.flatMap((entry, index) => under(index, item(entry)))
      : shapeWhere('a list', () => false)(value);
}

export function oneOrList(item: Shape): Shape {
  return (value) => (Array.isArray(value) ? listOf(item)(value) : item(value));
}

/** A string that is one of `known`. `noun` describes them in the message, as in "a field of Order". */
export function nameOf(noun: string, known: readonly string[]): Shape {
  return (value) => {
    if (typeof value !== 'string') return stringShape(value);
    return known.includes(value)
      ? []
      : [{ keys: [], message: `is "${value}", which is not ${noun}.${hint(value, known)}` }];
  };
}

/** An object with any keys, each of whose values has the shape `entry`. */
export function recordOf(entry: Shape): Shape {
  return (value) =>
    isObject(value) ? Object.entries(value).flatMap(([key, item]) => under(key, entry(item))) : anyObject(value);
}

/**
 * An object with only the keys of `shapes`, which are optional unless they are in `required`. `noun` goes in the
 * message for an unknown key, as in "is not an option".
 */
export function objectOf(shapes: Record<string, Shape>, { noun = 'an option', required = [] as string[] } = {}): Shape {
  const known = Object.keys(shapes);
  return (value) => {
    if (!isObject(value)) return anyObject(value);
    const unknown = Object.keys(value).filter((key) => !known.includes(key));
    return [
      ...unknown.map((key) => ({ keys: [key], message: `is not ${noun}.${hint(key, known)}` })),
      ...Object.entries(shapes).flatMap(([key, shape]) =>
        under(
          key,
          (required.includes(key) ? shape : optional(shape))(Object.hasOwn(value, key) ? value[key] : undefined),
        ),
      ),
    ];
  };
}

function under(key: string | number, problems: ShapeProblem[]): ShapeProblem[] {
  return problems.map(({ keys, message }) => ({ keys: [key, ...keys], message }));
}

function hint(name: string, known: readonly string[]): string {
  return suggest(name, known) || (known.length > 0 && known.length <= 20 ? ` Choose from ${known.join(', ')}.` : '');
}

function describe(value: unknown): string {
  if (Array.isArray(value)) return 'a list';
  if (isObject(value)) return 'an object';
  if (typeof value === 'function') return 'a function';
  return typeof value === 'string' ? JSON.stringify(value.slice(0, 40)) : String(value);
}

import { showTime } from '../../../database/sql/exact-date.js';
import { apiValue } from '../../../database/sql/values.js';
import type { Field, Model, Relation } from '../../../project/model.js';
import type { Row } from '../../../project/untyped-client.js';
import { inputError, type InputPath } from './input-error.js';

/** An existing row that the input names by unique fields, as a `connect` does. */
export interface Reference {
  readonly path: InputPath;
  readonly fields: readonly Field[];
  readonly values: Row;
}

/** What the input asks of one relation of one row. */
export interface NestedWrite {
  readonly path: InputPath;
  readonly create: readonly Draft[];
  readonly connect: readonly Reference[];
  /** The rows to unlink, or for a to-one relation, `true` to unlink whichever row it has. */
  readonly disconnect: readonly Reference[] | true;
}

/**
 * The parsed input for one row that is to be created or updated. It is changed as the mutation goes on: each nested
 * write to a parent is taken out of `nested`, and leaves a foreign key in `values`.
 */
export interface Draft {
  readonly path: InputPath;
  /** The fields and relations that the caller named, which are the ones to check against the role's field rules. */
  readonly given: readonly string[];
  /** Its columns. Foreign keys are added as the rows that they point at become known. */
  readonly values: Row;
  /** The nested writes that are still to do. */
  readonly nested: Map<Relation, NestedWrite>;
  /** The relations whose foreign key was copied from a row that was already found or created, and so needs no check. */
  readonly linked: Set<Relation | undefined>;
}

export function emptyDraft(path: InputPath, given: readonly string[] = []): Draft {
  return { path, given, values: {}, nested: new Map(), linked: new Set() };
}

/**
 * Parses a mutation's `data` argument into a tree of drafts. GraphQL has already checked the argument against its type,
 * and this adds the checks that a type cannot express. It does not touch the database.
 */
export class DraftParser {
  /** How many rows the input parsed so far writes or names, nested ones included. */
  rows = 0;

  parse(model: Model, input: Row, path: InputPath): Draft {
    this.rows += 1;
    const draft = emptyDraft(path, Object.keys(input));
    for (const name of draft.given) {
      const value = input[name];
      const field = model.fields.get(name);
      if (field) {
        draft.values[name] = value === null ? cleared(field, path) : checked(field, value, path);
      } else {
        const relation = model.relations.get(name) as Relation;
        draft.nested.set(relation, this.#nested(relation, value as Row | null, [...path, name]));
      }
    }
    return draft;
  }

  #nested({ target, list }: Relation, input: Row | null, path: InputPath): NestedWrite {
    if (input === null && list) throw inputError(path, 'A list of rows cannot be null. Name them in "disconnect".');
    const each = <Item>(word: string, read: (item: Row, path: InputPath) => Item): Item[] => {
      const value = input?.[word];
      if (value === undefined || value === null) return [];
      if (!list) return [read(value as Row, [...path, word])];
      return (value as Row[]).map((item, index) => read(item, [...path, word, index]));
    };
    const create = each('create', (item, at) => this.parse(target, item, at));
    const connect = each('connect', (item, at) => this.#reference(target, item, at));
    if (list) {
      return { path, create, connect, disconnect: each('disconnect', (item, at) => this.#reference(target, item, at)) };
    }
    const disconnect = input === null || input.disconnect === true;
    if (create.length + connect.length + Number(disconnect) > 1) {
      throw inputError(path, 'Give only one of "create", "connect" and "disconnect".');
    }
    return { path, create, connect, disconnect: disconnect || [] };
  }

  #reference(model: Model, values: Row, path: InputPath): Reference {
    this.rows += 1;
    const fields = Object.keys(values).map((name) => model.fields.get(name) as Field);
    const empty = fields.find(({ name }) => values[name] === null);
    if (empty) throw inputError([...path, empty.name], 'Null does not name a row.');
    if (!model.uniques.some((unique) => unique.fields.every((field) => fields.includes(field)))) {
      const visible = model.uniques.filter((unique) => !unique.fields.some(({ hidden }) => hidden));
      const keys = visible.map((unique) => unique.fields.map(({ name }) => `"${name}"`).join(' with '));
      throw inputError(path, `Name one ${model.name}, by ${keys.join(' or ')}.`);
    }
    return { path, fields, values };
  }
}

/** Refuses a value that could be stored but not read back. A number as large as 1e999 arrives here as infinity. */
function checked(field: Field, value: unknown, path: InputPath): unknown {
  const refuse = (message: string) => inputError([...path, field.name], message);
  if (field.type === 'Float' && ![value].flat().every(Number.isFinite)) throw refuse('This number is too large.');
  if (field.nativeType?.name === 'Oid' && [value].flat().some((id) => (id as number) < 0))
    throw refuse('This cannot be negative.');
  const years = field.type === 'DateTime' ? ([value].flat() as Date[]).map((date) => date.getUTCFullYear()) : [];
  if (years.some((year) => year < 0 || year > 9999)) throw refuse('A time must be in the years 0 to 9999, in UTC.');
  return value;
}

/** What `null` in the input stores: an empty list in a list field, and otherwise null. */
function cleared(field: Field, path: InputPath): unknown {
  if (field.list) return [];
  if (field.required) throw inputError([...path, field.name], 'This field cannot be null.');
  return null;
}

/** Sets a draft's foreign key, `fields`, to the `referenced` fields of `row`. */
export function pointAt(draft: Draft, fields: readonly Field[], referenced: readonly Field[], row: Row): void {
  fields.forEach((field, index) => {
    const { name } = referenced[index] as Field;
    if (row[name] === null) throw inputError(draft.path, `A row whose "${name}" is null cannot be linked to.`);
    assign(draft, field, row[name]);
  });
}

/**
 * Unsets a draft's foreign key. Its required fields are left alone, since they may be shared with another key, and one
 * null field is enough to end the link.
 */
export function pointAtNothing(draft: Draft, fields: readonly Field[]): void {
  for (const field of fields) if (!field.required) assign(draft, field, null);
}

/** Sets a field of a foreign key, and throws if the draft already has a different value for it. */
function assign({ path, values }: Draft, field: Field, value: unknown): void {
  const shown = (each: unknown) =>
    field.type === 'DateTime' ? showTime(each)?.slice(0, 23) : JSON.stringify(apiValue(field, each));
  if (Object.hasOwn(values, field.name) && shown(values[field.name]) !== shown(value)) {
    throw inputError([...path, field.name], 'This differs from what its relation sets. Give only one of the two.');
  }
  values[field.name] = value;
}

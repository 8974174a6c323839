import type { Field, Model, Relation } from '../../project/model.js';
import { suggest } from '../../project/suggest.js';
import type { Row } from '../../project/untyped-client.js';
import { isPlainObject } from '../is-plain-object.js';
import { and, or, related, type Filter } from './filter.js';
import { allOf, InvalidWhere, parseFieldFilter, type ParsedFilter } from './parse-field-filter.js';

/**
 * Whoever wrote a `where`: the caller, or the app in a rule or a named filter. The parser asks it what the filter may
 * look at, since a caller who could filter on hidden fields or rows could work out their values.
 */
export interface WhereAuthor {
  /** Throws if the author may not filter on this field or relation. */
  check(model: Model, member: Field | Relation): void;
  /** The rows of a related model that the filter may see. The others count as absent. */
  visible(model: Model): Filter;
  /**
   * Parses one of the app's named filters (`models.*.filters`). Returns `undefined` if the model has none by that name.
   */
  named(model: Model, name: string, value: unknown, negated: boolean): { filter: Filter | undefined } | undefined;
}

function entriesOf(where: unknown, what: string): [string, unknown][] {
  if (!isPlainObject(where)) throw new InvalidWhere(`${what} must be an object of conditions.`);
  return Object.entries(where).filter(([, value]) => value !== undefined);
}

/**
 * Parses a `where` on a model into a filter tree, or with `negated`, into its opposite. The syntax and the meaning are
 * Prisma's. This file handles `AND`, `OR`, `NOT` and relations, and passes each field to `parseFieldFilter`. It is
 * reached through `Policy`, which supplies the author.
 */
export function parseWhere(model: Model, where: unknown, author: WhereAuthor, negated = false): ParsedFilter {
  const entries = entriesOf(where, `A filter on ${model.name}`);
  return allOf(
    entries.map(([name, value]) => parseEntry(model, name, value, author, negated)),
    negated,
  );
}

function parseEntry(model: Model, name: string, value: unknown, author: WhereAuthor, negated: boolean): ParsedFilter {
  const named = author.named(model, name, value, negated);
  if (named) return named.filter;
  const member = model.fields.get(name) ?? model.relations.get(name);
  if (member) {
    author.check(model, member);
    if (!('target' in member)) return parseFieldFilter(member, value, negated);
    return member.list ? parseToMany(member, value, author, negated) : parseToOne(member, value, author, negated);
  }
  const parts = (negate: boolean) => [value].flat().map((part) => parseWhere(model, part, author, negate));
  if (name === 'AND' || name === 'is') return allOf(parts(negated), negated);
  if (name === 'NOT' || name === 'isNot') return allOf(parts(!negated), negated);
  // As in Prisma, an `OR` with nothing in it matches no row.
  if (name === 'OR') return allOf(parts(negated), !negated) ?? negated;
  const known = [...model.fields.keys(), ...model.relations.keys()];
  throw new InvalidWhere(`${model.name} has no field "${name}".${suggest(name, known)}`);
}

/** `every` is parsed as "no visible related row matches the opposite of the filter". */
function parseToMany(relation: Relation, value: unknown, author: WhereAuthor, negated: boolean): ParsedFilter {
  const visible = author.visible(relation.target);
  const parts = entriesOf(value, `The filter on "${relation.name}"`).map(([word, where]) => {
    if (word !== 'some' && word !== 'none' && word !== 'every') {
      throw new InvalidWhere(`The filter on "${relation.name}" takes some, every or none, not "${word}".`);
    }
    const filter = parseWhere(relation.target, where, author, word === 'every');
    if (filter === undefined && word === 'every') return undefined;
    return related(relation, and([visible, filter ?? true]), (word !== 'some') !== negated);
  });
  return allOf(parts, negated);
}

/**
 * Parses `{ is: … }`, `{ isNot: … }`, `null`, or conditions given directly on the related row. A related row that the
 * author may not see counts as absent.
 */
function parseToOne(relation: Relation, value: unknown, author: WhereAuthor, negated: boolean): ParsedFilter {
  const { target } = relation;
  const visible = author.visible(target);
  const matches = (where: unknown, negate: boolean): ParsedFilter => {
    if (where === null) return related(relation, visible, !negate);
    const filter = parseWhere(target, where, author, negate);
    if (filter === undefined) return undefined;
    const present = related(relation, and([visible, filter]));
    return negate ? or([related(relation, visible, true), present]) : present;
  };
  if (value === null) return matches(null, negated);

  const direct: Row = {};
  const parts: ParsedFilter[] = [];
  for (const [word, where] of entriesOf(value, `The filter on "${relation.name}"`)) {
    const isWord = (word === 'is' || word === 'isNot') && !target.fields.has(word) && !target.relations.has(word);
    const negate = (word === 'isNot') !== negated;
    if (isWord) parts.push(matches(where, negate) ?? related(relation, visible, negate));
    else direct[word] = where;
  }
  return allOf([...parts, matches(direct, negated)], negated);
}

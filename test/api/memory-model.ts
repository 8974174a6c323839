// What a query should answer, worked out from plain arrays. It shares no code with the API.
import { Decimal } from '@prisma/client-runtime-utils';
import { all, any, holds, not } from './memory-conditions.js';
import { compare, compareInSort, show } from './memory-values.js';

const Exact = Decimal.clone({ precision: 100 });

const ROW_NUMBER = { name: 'n', kind: 'row number', type: 'Int' };

export const member = (model, name) =>
  [...model.fields, ...model.relations, ROW_NUMBER].find((each) => each.name === name);

/** `rules` holds a `where` for each model of which the caller sees only a part. */
export function memoryModel(rules) {
  const visible = (model, row) => !rules[model.name] || withoutRules.matches(model, row, rules[model.name]) === true;

  function reach({ links, side, target }, row) {
    return links.flatMap((link) => (link[side] === row && visible(target, link[1 - side]) ? [link[1 - side]] : []));
  }

  function matches(model, row, where) {
    const truths = Object.entries(where).map(([name, value]) => {
      const parts = () => value.map((part) => matches(model, row, part));
      if (name === 'AND' || name === 'OR') return (name === 'AND' ? all : any)(parts());
      if (name === 'NOT') return all(parts().map(not));
      const found = member(model, name);
      if (!found.target) return holds(found, row[name], value);
      const rows = reach(found, row);
      const [[word, inner]] = Object.entries(value);
      const each = (filter) => rows.map((other) => matches(found.target, other, filter));
      if (word === 'every') return !each(inner).includes(false);
      if (word === 'some' || word === 'none') return each(inner).includes(true) === (word === 'some');
      const is = (filter) => (filter === null ? rows.length === 0 : any(each(filter)));
      return word === 'is' ? is(inner) : word === 'isNot' ? not(is(inner)) : is(value);
    });
    return all(truths);
  }

  function sortValue(model, row, term) {
    const [[name, inner]] = Object.entries(term);
    const found = member(model, name);
    if (!found.target) return { field: found, order: inner, value: row ? row[name] : null };
    if (found.list)
      return { field: { type: 'Int' }, order: inner._count, value: row ? reach(found, row).length : null };
    return sortValue(found.target, row && reach(found, row)[0], inner);
  }

  function byTerm(model, term, one, other) {
    const { field, order, value: a } = sortValue(model, one, term);
    const { value: b } = sortValue(model, other, term);
    const nullsFirst = order === 'desc' || order === 'asc_nulls_first';
    if (a === null || b === null) return a === b ? 0 : (a === null) === nullsFirst ? -1 : 1;
    return compareInSort(field, a, b) * (order.startsWith('desc') ? -1 : 1);
  }

  function comparer(model, orderBy) {
    const terms = [...orderBy, ...model.key.map(({ name }) => ({ [name]: 'asc' }))];
    return (one, other) => terms.reduce((sign, term) => sign || byTerm(model, term, one, other), 0);
  }

  function aggregate(word, field, rows) {
    const { name, type } = field;
    const values = rows.flatMap((row) => row[name] ?? []).sort((a, b) => compareInSort(field, a, b));
    if (values.length === 0) return null;
    if (word === 'min' || word === 'max') return show(field, values.at(word === 'min' ? 0 : -1));
    const sum = Exact.sum(...values);
    if (word === 'avg')
      return type === 'Decimal' ? new Decimal(sum).div(values.length).toFixed() : sum.toNumber() / values.length;
    return type === 'Decimal' || type === 'BigInt' ? sum.toFixed() : sum.toNumber();
  }

  function answerList({ model, args, ends, aggregates, row }, candidates) {
    const order = comparer(model, args.orderBy);
    let rows = candidates.filter((each) => matches(model, each, args.where ?? {}) === true).sort(order);
    if (args.distinct) {
      const byDistinct = args.distinct.map((name) => ({ [name]: 'asc' }));
      const same = (a, b) => byDistinct.every((term) => byTerm(model, term, a, b) === 0);
      rows = rows.filter((each, i, list) => list.findIndex((other) => same(each, other)) === i);
    }
    const skipped = (each) => Boolean(ends.after) && order(each, ends.after) <= 0;
    const cut = (each) => Boolean(ends.before) && order(each, ends.before) >= 0;
    const range = rows.filter((each) => !skipped(each) && !cut(each));
    const backward = 'last' in args;
    const size = args.first ?? args.last ?? args.pageSize ?? 20;
    const start = backward ? Math.max(0, range.length - size) : ((args.page ?? 1) - 1) * size;
    const groups = Object.entries(aggregates)
      .filter(([, fields]) => fields.length > 0)
      .map(([word, fields]) => [
        word,
        Object.fromEntries(fields.map((field) => [field.name, aggregate(word, field, rows)])),
      ]);
    return {
      totalCount: rows.length,
      pageInfo: {
        hasNextPage: backward ? rows.some(cut) : range.length > start + size,
        hasPreviousPage: start > 0 || (!backward && rows.some(skipped)),
      },
      nodes: range.slice(start, start + size).map((each) => answerRow(row, each)),
      ...(groups.length > 0 && { aggregate: Object.fromEntries(groups) }),
    };
  }

  function answerRow({ fields, relations }, row) {
    if (!row) return null;
    const related = relations.map((child) => {
      const rows = reach(child.relation, row);
      return [child.relation.name, child.args ? answerList(child, rows) : answerRow(child, rows[0])];
    });
    return Object.fromEntries([...fields.map((field) => [field.name, show(field, row[field.name])]), ...related]);
  }

  const rowsOf = (model) => model.rows.filter((row) => visible(model, row));

  function answer(query) {
    if (!query.key) return answerList(query, rowsOf(query.model));
    const hasKey = (row) =>
      query.model.key.every((field) => compare(field, row[field.name], query.key[field.name]) === 0);
    return answerRow(query, rowsOf(query.model).find(hasKey));
  }

  return {
    matches,
    answer,
    find: (model, where) => rowsOf(model).filter((row) => matches(model, row, where) === true),
    sorted: (model, orderBy) => rowsOf(model).sort(comparer(model, orderBy)),
  };
}

/** What the owner sees, and a rule. */
export const withoutRules = memoryModel({});

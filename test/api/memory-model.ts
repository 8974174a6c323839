// What a query should answer, worked out from plain arrays. It shares no code with the API.
import { Decimal } from '@prisma/client-runtime-utils';

const NUMBERS = ['Int', 'BigInt', 'Float', 'Decimal'];

function compare(type, a, b) {
  if (NUMBERS.includes(type)) return new Decimal(a).comparedTo(b);
  const encoding = type === 'Bytes' ? 'base64' : 'utf8';
  return Buffer.compare(Buffer.from(String(a), encoding), Buffer.from(String(b), encoding));
}

// SQL's three truth values, with null for unknown.
const not = (truth) => (truth === null ? null : !truth);
const all = (truths) => (truths.includes(false) ? false : truths.includes(null) ? null : true);
const any = (truths) => not(all(truths.map(not)));

function holds(type, value, { mode, ...conditions }) {
  const fold = (text) => (mode === 'insensitive' ? text.toLowerCase() : text);
  const truths = Object.entries(conditions).map(([word, operand]) => {
    if (word === 'not') return not(holds(type, value, operand));
    if (operand === null) return value === null;
    if (word === 'in') return any(operand.map((equals) => holds(type, value, { equals })));
    if (word === 'notIn') return not(holds(type, value, { in: operand }));
    if (value === null) return null;
    if (word === 'contains') return fold(value).includes(fold(operand));
    if (word === 'startsWith' || word === 'endsWith') return fold(value)[word](fold(operand));
    const sign = compare(type, fold(value), fold(operand));
    return { equals: sign === 0, lt: sign < 0, lte: sign <= 0, gt: sign > 0, gte: sign >= 0 }[word];
  });
  return all(truths);
}

const member = (model, name) => [...model.fields, ...model.relations].find((each) => each.name === name);

/** `rules` holds a `where` for each model of which the caller sees only a part. */
export function memoryModel(rules) {
  const visible = (model, row) => !rules[model.name] || memoryModel({}).matches(model, row, rules[model.name]) === true;

  function reach({ links, side, target }, row) {
    return links.flatMap((link) => (link[side] === row && visible(target, link[1 - side]) ? [link[1 - side]] : []));
  }

  function matches(model, row, where) {
    const truths = Object.entries(where).map(([name, value]) => {
      const parts = () => value.map((part) => matches(model, row, part));
      if (name === 'AND' || name === 'OR') return (name === 'AND' ? all : any)(parts());
      if (name === 'NOT') return all(parts().map(not));
      const found = member(model, name);
      if (!found.target) return holds(found.type, row[name], value);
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
    if (!found.target) return { type: found.type, order: inner, value: row ? row[name] : null };
    if (found.list) return { type: 'Int', order: inner._count, value: row ? reach(found, row).length : null };
    return sortValue(found.target, row && reach(found, row)[0], inner);
  }

  function comparer(model, orderBy) {
    const terms = [...orderBy, ...model.key.map(({ name }) => ({ [name]: 'asc' }))];
    const byTerm = (term, one, other) => {
      const { type, order, value: a } = sortValue(model, one, term);
      const { value: b } = sortValue(model, other, term);
      const nullsFirst = order === 'desc' || order === 'asc_nulls_first';
      if (a === null || b === null) return a === b ? 0 : (a === null) === nullsFirst ? -1 : 1;
      return compare(type, a, b) * (order.startsWith('desc') ? -1 : 1);
    };
    return (one, other) => terms.reduce((sign, term) => sign || byTerm(term, one, other), 0);
  }

  function aggregate(word, { name, type }, rows) {
    const values = rows.flatMap((row) => row[name] ?? []).sort((a, b) => compare(type, a, b));
    if (values.length === 0) return null;
    if (word === 'min' || word === 'max') return values.at(word === 'min' ? 0 : -1);
    const sum = Decimal.sum(...values);
    if (word === 'avg') return type === 'Decimal' ? sum.div(values.length).toFixed() : sum.toNumber() / values.length;
    return type === 'Decimal' || type === 'BigInt' ? sum.toFixed() : sum.toNumber();
  }

  function answerList({ model, args, ends, aggregates, row }, candidates) {
    const order = comparer(model, args.orderBy);
    let rows = candidates.filter((each) => matches(model, each, args.where ?? {}) === true).sort(order);
    if (args.distinct) {
      const same = (a, b) => args.distinct.every((name) => a[name] === b[name]);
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
    return Object.fromEntries([...fields.map(({ name }) => [name, row[name]]), ...related]);
  }

  const rowsOf = (model) => model.rows.filter((row) => visible(model, row));

  function answer(query) {
    if (!query.key) return answerList(query, rowsOf(query.model));
    const hasKey = (row) => Object.entries(query.key).every(([name, value]) => row[name] === value);
    return answerRow(query, rowsOf(query.model).find(hasKey));
  }

  return { matches, answer, sorted: (model, orderBy) => rowsOf(model).sort(comparer(model, orderBy)) };
}

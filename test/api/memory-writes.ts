// What a bulk write should do, worked out from plain arrays. It shares no code with the API.
import { memoryModel, withoutRules } from './memory-model.js';

/**
 * The state that writes are judged by: for each table, each row's `n`, its `mark`, and which foreign keys it has.
 * `marked`, `deleted` and `orphaned` say how it differs from the rows as they were stored.
 */
export function stateOf(models, { marked = [], deleted = new Set(), orphaned = new Set() } = {}) {
  const state = {};
  for (const { name, rows, relations } of models) {
    const held = relations.filter(({ side }) => side === 0);
    const parentsOf = (row) =>
      held.filter(({ from, links }) => from.length > 0 && links.some((link) => link[0] === row && !orphaned.has(link)));
    state[name] = rows
      .filter((row) => !deleted.has(row))
      .map((row) => [row.n, marked.includes(row) ? 1 : 0, ...parentsOf(row).map(({ id }) => id)].join(' '));
    for (const { id, links } of held.filter(({ kind }) => kind === 'many'))
      state[id] = links.filter((link) => !link.some((row) => deleted.has(row))).length;
  }
  return state;
}

/** `rules.read` and `rules.write` each hold a `where` for some models. `write` is the rule for update and for delete. */
export function memoryWrites(models, rules) {
  const mayWrite = (model, row) =>
    [rules.read, rules.write].every((of) => withoutRules.matches(model, row, of[model.name] ?? {}) === true);
  const reached = (model, where) =>
    memoryModel(rules.read)
      .find(model, where)
      .filter((row) => mayWrite(model, row));
  const refused = (code) => ({ code, state: stateOf(models) });

  /** An update that sets `mark`, and `data` too. It may not move a row out of the caller's reach. */
  function update(model, where, data) {
    const marked = reached(model, where);
    const before = marked.map((row) => ({ ...row }));
    for (const row of marked) Object.assign(row, data);
    const allowed = marked.every((row) => mayWrite(model, row));
    marked.forEach((row, i) => Object.assign(row, before[i]));
    return allowed ? { count: marked.length, state: stateOf(models, { marked }) } : refused('FORBIDDEN');
  }

  function remove(model, where) {
    const rows = reached(model, where);
    const deleted = new Map(rows.map((row) => [row, model]));
    const orphaned = new Set();
    let restricted = false;
    // A Map's iterator also visits what is added on the way.
    for (const [row, { relations }] of deleted) {
      for (const { target, links, onDelete } of relations.filter(({ side, kind }) => side === 1 && kind !== 'many')) {
        for (const link of links.filter(([, parent]) => parent === row)) {
          if (onDelete === 'Restrict') restricted = true;
          else if (!mayWrite(target, link[0])) return refused('FORBIDDEN');
          else if (onDelete === 'Cascade') deleted.set(link[0], target);
          else orphaned.add(link);
        }
      }
    }
    if (restricted) return refused('CONFLICT');
    return { count: rows.length, cascaded: deleted.size - rows.length, state: stateOf(models, { deleted, orphaned }) };
  }

  return { update, remove };
}

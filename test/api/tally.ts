// Counts what the generators reached, so that a test fails when it has stopped testing something.
import { member } from './memory-model.js';
import { LONG_LIST } from './random-filters.js';

export function createTally() {
  const counts = {};
  const add = (name) => void (counts[name] = (counts[name] ?? 0) + 1);

  function addCondition(field, { mode, ...conditions }, negated) {
    for (const [word, operand] of Object.entries(conditions)) {
      if (word === 'not' && field.type !== 'Json') addCondition(field, operand, true);
      if (!['in', 'notIn', 'hasSome'].includes(word) || operand.length < LONG_LIST) continue;
      add('long list');
      if (negated || word === 'notIn') add('negated long list');
      if (mode) add('insensitive long list');
    }
  }

  /** Counts each kind of column, each word on a relation, and each long list in a `where`. */
  function addWhere(model, where, negated = false) {
    for (const [name, value] of Object.entries(where ?? {})) {
      const found = member(model, name);
      if (found?.target) addWhere(found.target, value, negated);
      else if (found) {
        add(found.kind);
        addCondition(found, value, negated);
      } else {
        add(name);
        for (const part of [value].flat())
          addWhere(model, part, negated || ['NOT', 'none', 'every', 'isNot'].includes(name));
      }
    }
  }

  /** Fails unless each of `names` was counted at least `least` times. */
  function expectReached(names, least = 1) {
    expect(
      names.filter((name) => (counts[name] ?? 0) < least).map((name) => `${name}: ${counts[name] ?? 0} of ${least}`),
    ).toEqual([]);
  }

  return { counts, add, addWhere, expectReached };
}

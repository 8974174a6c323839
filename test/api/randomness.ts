/** Random choices that are the same on each run with the same seed. */
export function randomness(seed) {
  let state = Math.imul(seed, 0x9e3779b1);
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let t = Math.imul(state ^ (state >>> 15), 1 | state);
    t ^= t + Math.imul(t ^ (t >>> 7), 61 | t);
    return ((t ^ (t >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (n) => Math.floor(next() * n);
  const shuffle = (items) =>
    items
      .map((item) => [next(), item])
      .sort(([a], [b]) => a - b)
      .map(([, item]) => item);
  return {
    below,
    shuffle,
    chance: (p) => next() < p,
    pick: (items) => items[below(items.length)],
    /** Gives every item once, in random order, before it gives any again. */
    deck(items) {
      let left = [];
      return () => (left.length > 0 ? left : (left = shuffle(items))).pop();
    },
    some: (items, most) => shuffle(items).slice(0, 1 + below(most)),
  };
}

export function percentile(values, percent) {
  return Float64Array.from(values).sort()[Math.min(values.length - 1, Math.floor((values.length * percent) / 100))];
}

export const median = (values) => percentile(values, 50);

/** The milliseconds that `work` takes. */
export async function timed(work) {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

/**
 * Runs each of `{ name: work }` once a round, and gives `{ name: results }`. Each round starts with another, so that a
 * machine whose speed drifts favours none.
 */
export async function interleave(rounds, contenders) {
  const names = Object.keys(contenders);
  const results = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < names.length; turn++) {
      const name = names[(round + turn) % names.length];
      results[name].push(await contenders[name](round));
    }
  }
  return results;
}

export function mapValues(object, map) {
  return Object.fromEntries(Object.entries(object).map(([name, value]) => [name, map(value, name)]));
}

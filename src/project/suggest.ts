/**
 * The end of an error message for a misspelt name: ` Did you mean "x"?`, or an empty string if no known name is near.
 */
export function suggest(name: string, known: Iterable<string>): string {
  const match = nearest(name, known);
  return match === undefined ? '' : ` Did you mean "${match}"?`;
}

/**
 * The known name that is the fewest edits away from `name`, ignoring case. There is none if all need over `maxEdits`.
 */
export function nearest(name: string, known: Iterable<string>, maxEdits = name.length * 0.4 + 0.5): string | undefined {
  let best: string | undefined;
  let fewest = Math.floor(maxEdits) + 1;
  for (const candidate of known) {
    if (Math.abs(candidate.length - name.length) >= fewest) continue;
    const edits = editDistance(name.toLowerCase(), candidate.toLowerCase());
    if (edits < fewest) [best, fewest] = [candidate, edits];
  }
  return best;
}

/** How many insertions, deletions, substitutions and swaps of neighbouring letters it takes to turn `a` into `b`. */
function editDistance(a: string, b: string): number {
  const cell = (row: number[], index: number) => row[index] ?? Infinity;
  let twoAbove: number[] = [];
  let above = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const substitution = cell(above, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swap = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? cell(twoAbove, j - 2) + 1 : Infinity;
      row[j] = Math.min(cell(above, j) + 1, cell(row, j - 1) + 1, substitution, swap);
    }
    [twoAbove, above] = [above, row];
  }
  return cell(above, b.length);
}

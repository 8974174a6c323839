/** Words a number of rows for a message: `1 row`, `1,200 rows`. */
export function formatRowCount(count: number): string {
  return `${count.toLocaleString('en')} ${count === 1 ? 'row' : 'rows'}`;
}

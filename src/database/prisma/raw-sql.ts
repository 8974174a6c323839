// Prisma hands an app's raw SQL to the driver adapter in the same way as the SQL that it has compiled itself. Only the
// app's has to be checked before it runs, so `db` puts a comment in front of it, by which it is recognised on arrival.

const MARK = '/* raw */';

/**
 * Takes the arguments of `$queryRaw`, `$executeRaw` or their `Unsafe` forms. Returns them with the statement marked,
 * and also the statement's text, from which the caller can tell whether it writes.
 */
export function markRaw(method: string, [first, ...values]: unknown[]): { text: string; args: unknown[] } {
  if (method.endsWith('Unsafe')) {
    if (typeof first !== 'string') throw new TypeError(`${method} takes a string of SQL.`);
    return { text: first, args: [MARK + first, ...values] };
  }
  // The method was either used as a template tag, or called with the result of `Prisma.sql`.
  const built = first as { strings?: unknown; values?: unknown[] } | undefined;
  const strings = (Array.isArray(first) && 'raw' in first ? first : built?.strings) as string[] | undefined;
  if (!Array.isArray(strings)) throw new TypeError(`${method} is a template tag: ${method}\`SELECT …\`.`);
  const marked = strings.map((text, i) => (i === 0 ? MARK + text : text));
  const parameters = strings === first ? values : (built?.values ?? []);
  return { text: textOf(strings, parameters), args: [Object.assign(marked, { raw: marked }), ...parameters] };
}

/**
 * The text of a template with `?` for each value. A value made by `Prisma.sql` or `Prisma.raw` is SQL, and is included.
 */
function textOf(strings: string[], values: unknown[]): string {
  return strings.reduce((text, next, i) => {
    const inner = (values[i - 1] as { strings?: unknown } | null | undefined)?.strings;
    return text + (Array.isArray(inner) ? inner.join('?') : '?') + next;
  });
}

/** Returns a marked statement as the app wrote it, or undefined for a statement that Prisma wrote. */
export function unmarkRaw(sql: string): string | undefined {
  return sql.startsWith(MARK) ? sql.slice(MARK.length) : undefined;
}

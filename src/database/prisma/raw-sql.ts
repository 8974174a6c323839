/** Tells an app's own SQL from Prisma's when it reaches the adapter. */
const MARK = '/* raw */';

/** The arguments of `$queryRaw` and its kin with the statement marked, and the statement's text. */
export function markRaw(method: string, [first, ...values]: unknown[]): { text: string; args: unknown[] } {
  if (method.endsWith('Unsafe')) {
    if (typeof first !== 'string') throw new TypeError(`${method} takes a string of SQL.`);
    return { text: first, args: [MARK + first, ...values] };
  }
  const built = first as { strings?: unknown; values?: unknown[] } | undefined;
  const strings = (Array.isArray(first) && 'raw' in first ? first : built?.strings) as string[] | undefined;
  if (!Array.isArray(strings)) throw new TypeError(`${method} is a template tag: ${method}\`SELECT …\`.`);
  const marked = strings.map((text, i) => (i === 0 ? MARK + text : text));
  const parameters = strings === first ? values : (built?.values ?? []);
  return { text: textOf(strings, parameters), args: [Object.assign(marked, { raw: marked }), ...parameters] };
}

/** A value may itself be SQL, made by `Prisma.sql` or `Prisma.raw`. */
function textOf(strings: string[], values: unknown[]): string {
  return strings.reduce((text, next, i) => {
    const inner = (values[i - 1] as { strings?: unknown } | null | undefined)?.strings;
    return text + (Array.isArray(inner) ? inner.join('?') : '?') + next;
  });
}

/** The statement as the app wrote it, or nothing if Prisma wrote it. */
export function unmarkRaw(sql: string): string | undefined {
  return sql.startsWith(MARK) ? sql.slice(MARK.length) : undefined;
}

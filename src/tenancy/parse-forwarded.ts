/** A `name=value` or `name="value"` pair, and the separator after it. */
const PAIR = /[ \t]*(?:([^\s=;,"]+)=(?:"((?:[^"\\]|\\.)*)"|([^\s;,"]*))[ \t]*)?([;,]|$)/y;

/**
 * The elements of a `Forwarded` header (RFC 7239), the nearest proxy's last. `undefined` if it is malformed: a client
 * can open a quote so as to swallow the element that the proxy appends.
 */
export function parseForwarded(header: string): Map<string, string>[] | undefined {
  const pair = new RegExp(PAIR);
  let element = new Map<string, string>();
  const elements = [element];
  for (;;) {
    const match = pair.exec(header);
    if (!match) return undefined;
    const [, name, quoted, bare = '', separator] = match;
    if (name !== undefined) element.set(name.toLowerCase(), quoted?.replace(/\\(.)/g, '$1') ?? bare);
    if (separator === '') return elements;
    if (separator === ',') elements.push((element = new Map<string, string>()));
  }
}

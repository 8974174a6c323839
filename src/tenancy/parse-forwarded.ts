/** A `name=value` or `name="value"` pair, and the separator after it. */
const PAIR = /[ \t]*(?:([^\s=;,"]+)=(?:"((?:[^"\\]|\\.)*)"|([^\s;,"]*))[ \t]*)?([;,]|$)/y;

/**
 * Parses a `Forwarded` header (RFC 7239) into one element for each proxy, with the nearest proxy's last.
 *
 * It returns `undefined` if any part is malformed, and does not skip that part. A client can send a header with an open
 * quote, which would swallow the element that the proxy appends and leave the client's own as the last.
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

import type { IncomingMessage } from 'node:http';
import { BlockList, isIP } from 'node:net';
import { parseForwarded } from './parse-forwarded.js';

/**
 * The proxies in `ROWHOUSE_TRUSTED_PROXIES`. Any client can send `Forwarded` and `X-Forwarded-*` headers, so they are
 * believed only on a connection from one of these addresses.
 */
export class TrustedProxies {
  readonly #ranges: BlockList | undefined;
  /** Whether each connection is from a trusted proxy. Its peer never changes, and checking a range is slow. */
  readonly #connections = new WeakMap<object, boolean>();

  /** Each entry is an address or a CIDR range. */
  constructor(entries: readonly string[]) {
    if (entries.length === 0) return;
    this.#ranges = new BlockList();
    for (const entry of entries) {
      const [address = '', bits] = entry.split('/');
      if (bits === undefined) this.#ranges.addAddress(address, familyOf(address));
      else this.#ranges.addSubnet(address, Number(bits), familyOf(address));
    }
  }

  /** Whether the request came straight from a trusted proxy. */
  sent({ socket }: IncomingMessage): boolean {
    if (!this.#ranges) return false;
    let trusted = this.#connections.get(socket);
    if (trusted === undefined) this.#connections.set(socket, (trusted = this.#has(socket.remoteAddress ?? '')));
    return trusted;
  }

  /**
   * The client's address. It follows the chain of proxies back from the server, and stops at the first address that is
   * not a trusted proxy's. Whatever the headers list before that address could have been written by the client.
   */
  clientAddress(request: IncomingMessage): string {
    let address = request.socket.remoteAddress ?? '';
    if (!this.sent(request)) return address;
    for (const hop of hopsOf(request).reverse()) {
      const next = withoutPort(hop.trim());
      if (isIP(next) === 0) break;
      address = next;
      if (!this.#has(address)) break;
    }
    return address;
  }

  #has(address: string): boolean {
    return isIP(address) !== 0 && this.#ranges?.check(address, familyOf(address)) === true;
  }
}

function hopsOf({ headers }: IncomingMessage): string[] {
  const list = headers['x-forwarded-for'];
  if (list !== undefined) return String(list).split(',');
  return parseForwarded(headers.forwarded ?? '')?.map((element) => element.get('for') ?? '') ?? [];
}

function withoutPort(hop: string): string {
  const match = /^\[(.+)\](?::\d+)?$|^([\d.]+):\d+$/.exec(hop);
  return match?.[1] ?? match?.[2] ?? hop;
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIP(address) === 6 ? 'ipv6' : 'ipv4';
}

import { once } from 'node:events';
import net from 'node:net';

const SILENCE_MILLISECONDS = 60_000;

/** The bytes of a tenant's GraphQL request, made once so that sending it costs little. */
export function encodeRequest({ slug, apiKey }, query, variables) {
  const body = JSON.stringify({ query, variables });
  const head = [
    'POST /graphql HTTP/1.1',
    `Host: ${slug}.localhost`,
    `Authorization: Bearer ${apiKey}`,
    'Accept: application/graphql-response+json, application/json',
    'Content-Type: application/json',
    `Content-Length: ${Buffer.byteLength(body)}`,
  ];
  return Buffer.from(`${head.join('\r\n')}\r\n\r\n${body}`);
}

/**
 * A keep-alive connection to a loopback port, with one request at a time. The load shares its cores with the servers,
 * and Node's own HTTP client would take about as much of them as the fastest server does.
 */
export class Connection {
  #socket;
  #received;
  #waiting;

  static async open(port) {
    const socket = net.connect({ host: '127.0.0.1', port, noDelay: true });
    await once(socket, 'connect');
    return new Connection(socket);
  }

  constructor(socket) {
    this.#socket = socket;
    socket.setTimeout(SILENCE_MILLISECONDS, () => socket.destroy(new Error('The server is silent.')));
    socket.on('data', (chunk) => this.#receive(chunk));
    socket.on('error', (error) => this.#waiting?.reject(error));
    socket.on('close', () => this.#waiting?.reject(new Error('The server closed the connection.')));
  }

  /** Resolves to `{ status, body }`. */
  send(bytes) {
    return new Promise((resolve, reject) => {
      this.#waiting = { resolve, reject };
      this.#socket.write(bytes, this.#socket.destroyed ? reject : undefined);
    });
  }

  close() {
    this.#socket.destroy();
  }

  #receive(chunk) {
    const bytes = (this.#received = this.#received ? Buffer.concat([this.#received, chunk]) : chunk);
    const start = bytes.indexOf('\r\n\r\n') + 4;
    if (start < 4) return;
    const head = bytes.toString('latin1', 0, start);
    const length = /content-length: (\d+)/i.exec(head)?.[1];
    if (length === undefined) return void this.#socket.destroy(new Error(`An answer has no length:\n${head}`));
    if (bytes.length < start + Number(length)) return;
    this.#received = undefined;
    this.#waiting.resolve({ status: Number(head.slice(9, 12)), body: bytes.subarray(start) });
  }
}

import { maxHeaderSize, STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';

/**
 * Answers bytes that Node cannot read as an HTTP request, such as headers that are too long, with a GraphQL error. No
 * request or response object exists at this point, so the response is written straight to the socket.
 */
export function answerClientError({ code: cause }: NodeJS.ErrnoException, socket: Socket): void {
  if (cause === 'ECONNRESET' || !socket.writable) return void socket.destroy();
  const [status, code, message] = explain(cause);
  const body = JSON.stringify({ errors: [{ message, extensions: { code } }] });
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}`,
    'Content-Type: application/json; charset=utf-8',
    `Content-Length: ${Buffer.byteLength(body)}`,
    'Connection: close',
  ];
  socket.write(`${head.join('\r\n')}\r\n\r\n${body}`);
  socket.destroy();
}

function explain(cause: string | undefined): [status: number, code: string, message: string] {
  if (cause === 'HPE_HEADER_OVERFLOW') {
    const message = `The URL and headers are over the limit of ${maxHeaderSize} bytes. Send a long query by POST.`;
    return [431, 'LIMIT_EXCEEDED', message];
  }
  if (cause === 'ERR_HTTP_REQUEST_TIMEOUT') return [408, 'BAD_REQUEST', 'The request took too long to arrive.'];
  return [400, 'BAD_REQUEST', 'The request is not valid HTTP.'];
}

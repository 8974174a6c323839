import { randomUUID } from 'node:crypto';
import { createClient } from 'graphql-ws';
import WebSocket from 'ws';
import { until } from './library-app.js';

const open = new Set();
afterEach(() => {
  for (const client of open) client.terminate();
  open.clear();
});

/** The stock graphql-ws client, for the tenant and credential of an HTTP client. It is closed when the test ends. */
export function connectLive(server, { host, key }, { headers = {}, parameters = {}, path = '/graphql' } = {}) {
  const sockets = [];
  const client = createClient({
    url: `ws://127.0.0.1:${server.port}${path}`,
    webSocketImpl: class extends WebSocket {
      constructor(url, protocol) {
        super(url, protocol, { headers: { host, ...headers } });
        sockets.push(this);
      }
    },
    connectionParams: { ...parameters, ...(key && { authorization: `Bearer ${key}` }) },
    retryAttempts: 0,
  });
  open.add(client);

  /** `results` fills as they come. `ended` becomes 'complete', the first error's code, or the socket's close code. */
  function run(query, variables = {}) {
    const operation = { results: [], ended: undefined, errors: undefined };
    operation.stop = client.subscribe(
      { query, variables },
      {
        next: (result) => operation.results.push(result),
        complete: () => (operation.ended = 'complete'),
        error(reason) {
          operation.errors = reason;
          operation.ended = reason[0]?.extensions.code ?? reason.code ?? reason.message;
        },
      },
    );
    /** The next `count` values of its one field. */
    operation.take = async (count = 1) => {
      await until(() => operation.results.length >= count || operation.ended);
      const results = operation.results.splice(0, count);
      expect([operation.errors, ...results.map(({ errors }) => errors)].filter(Boolean)).toEqual([]);
      return results.map(({ data }) => Object.values(data)[0]);
    };
    operation.end = () => until(() => operation.ended);
    return operation;
  }

  /** Resolves once the subscription is in place, which the protocol does not tell and the server's log does. */
  async function watch(field) {
    const name = `s${randomUUID().replaceAll('-', '')}`;
    const operation = run(`subscription ${name} { ${field} }`);
    const logged = () =>
      server.output?.stdout.includes(name) ?? server.logs.some((line) => line.operationName === name);
    await until(() => logged() || operation.ended);
    return operation;
  }

  return { run, watch, socket: () => sockets.at(-1) };
}

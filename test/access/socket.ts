import { setTimeout as sleep } from 'node:timers/promises';
import WebSocket from 'ws';

/**
 * Opens a graphql-ws connection and starts one operation. `next()` gives each answer's payload in turn, or
 * `{ ended }` with the reason once the server has refused, completed or closed.
 */
export async function operate(app, { host, key }, query, { path = '/graphql', headers = {} } = {}) {
  const socket = new WebSocket(`ws://127.0.0.1:${app.port}${path}`, 'graphql-transport-ws', {
    headers: { host, ...headers },
  });
  const queue = [];
  const send = (message) => socket.send(JSON.stringify(message));
  const deliver = (item) => socket.emit('answer', queue.push(item));

  socket.on('open', () => send({ type: 'connection_init', payload: key ? { authorization: `Bearer ${key}` } : {} }));
  socket.on('error', (error) => deliver({ ended: error.message }));
  socket.on('close', (code) => deliver({ ended: code }));
  socket.on('message', (text) => {
    const { type, payload } = JSON.parse(text);
    if (type === 'connection_ack') send({ id: '1', type: 'subscribe', payload: { query } });
    else if (type === 'next') deliver(payload);
    else if (type === 'error') deliver({ ended: payload[0].extensions?.code });
    else if (type === 'complete') deliver({ ended: 'complete' });
  });

  async function next() {
    if (queue.length === 0) await new Promise((resolve) => socket.once('answer', resolve));
    return queue.shift();
  }

  /** Repeats `write` until an event arrives, since the protocol does not say when a subscription is in place. */
  async function ready(write) {
    while (queue.length === 0) {
      await write();
      await sleep(20);
    }
  }

  return { next, ready, close: () => socket.terminate() };
}

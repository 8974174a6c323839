import { once } from 'node:events';
import WebSocket from 'ws';
import { startApp } from '../support/server.js';
import { notesApp, until } from './notes-app.js';

/** Each `held` query waits until the test calls the function that it leaves here. */
const release = {};
const config = {
  typeDefs: 'extend type Query { held(name: String!): String }',
  resolvers: { Query: { held: (_, { name }) => new Promise((resolve) => (release[name] = () => resolve(name))) } },
};

let app, owner;
beforeAll(async () => {
  app = await startApp({ dir: await notesApp(), config });
  owner = await app.register('acme');
});
afterAll(() => app?.stop());

test('an id that is used again after its operation was cancelled gets the answer of the new operation', async () => {
  const socket = new WebSocket(`ws://127.0.0.1:${app.port}/graphql`, 'graphql-transport-ws', {
    headers: { host: owner.host, authorization: `Bearer ${owner.key}` },
  });
  const send = (message) => socket.send(JSON.stringify(message));
  async function start(name) {
    send({ type: 'subscribe', id: '1', payload: { query: `query ${name} { held(name: "${name}") }` } });
    await until(() => release[name]);
  }
  async function finish(name) {
    release[name]();
    await until(() => app.logs.some(({ operationName }) => operationName === name));
  }
  await once(socket, 'open');
  send({ type: 'connection_init' });
  await once(socket, 'message');
  const received = [];
  socket.on('message', (text) => received.push(JSON.parse(text)));

  await start('cancelled');
  send({ type: 'complete', id: '1' });
  await start('wanted');
  await finish('cancelled');
  await finish('wanted');

  await until(() => received.some(({ type }) => type === 'complete'));
  expect(received).toEqual([
    { type: 'next', id: '1', payload: { data: { held: 'wanted' } } },
    { type: 'complete', id: '1' },
  ]);
});

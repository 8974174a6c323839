import { decodeChange, encodeChange } from '../../src/api/subscriptions/change-codec.js';

test('a change reaches another process whole, also in a field that is named like a method of every object', () => {
  const row = { id: 1, constructor: 'Lotus', valueOf: Infinity };
  const types = { id: 'Int', constructor: 'String', valueOf: 'Float' };
  const model = { name: 'Car', fields: new Map(Object.entries(types).map(([name, type]) => [name, { name, type }])) };
  const sent = JSON.parse(JSON.stringify(encodeChange({ model, kind: 'CREATED', row })));
  const received = decodeChange(sent, { models: new Map([['Car', model]]) });
  expect(Object.entries(received.row)).toEqual(Object.entries(row));
});

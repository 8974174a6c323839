import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { ApolloClient, CombinedGraphQLErrors, HttpLink, InMemoryCache } from '@apollo/client';
import { GraphQLWsLink } from '@apollo/client/link/subscriptions';
import { relayStylePagination } from '@apollo/client/utilities';
import { codegen } from '@graphql-codegen/core';
import * as typedDocumentNode from '@graphql-codegen/typed-document-node';
import * as typescript from '@graphql-codegen/typescript';
import * as operations from '@graphql-codegen/typescript-operations';
import { buildClientSchema, getIntrospectionQuery, parse, printSchema } from 'graphql';
import { createClient } from 'graphql-ws';
import { WebSocket } from 'ws';
import { packageRoot } from '../../src/project/package-root.js';
import { copyFixture, makeFolder, writeFiles } from '../support/apps.js';
import { makeEnv, serve } from '../support/process.js';

const OPERATIONS = `
  query People($where: PersonWhereInput, $after: String) {
    people(where: $where, first: 2, after: $after, orderBy: [{ name: asc }]) {
      edges { cursor node { id name } }
      pageInfo { hasNextPage hasPreviousPage startCursor endCursor }
    }
  }
  mutation AddPeople($data: [PersonCreateInput!]!) { createPeople(data: $data) { nodes { id } } }
  mutation Rename($id: Int!, $name: String!) { updatePerson(id: $id, data: { name: $name }) { id name } }
  mutation AddScalar($data: ScalarCreateInput!) { createScalar(data: $data) { bigInt decimal dateTime json bytes } }
  subscription Teams { teamChanged { kind node { name } } }`;

const USE = `import type { ApolloClient } from '@apollo/client';
import { AddScalarDocument, PeopleDocument } from './generated.js';
declare const client: ApolloClient;
const { data } = await client.query({ query: PeopleDocument, variables: { where: { name: { contains: 'a' } } } });
export const names: string[] | undefined = data?.people.edges.map(({ node }) => node.name);
// @ts-expect-error The query does not select it.
data?.people.edges[0].node.email;
// @ts-expect-error A Decimal is a string.
await client.mutate({ mutation: AddScalarDocument, variables: { data: { decimal: true } } });
`;

let server, tenant, folder, documents;

// The types and documents come from the running tenant's own introspection.
beforeAll(async () => {
  server = await serve(copyFixture('every-feature'), await makeEnv({ engine: 'postgresql' }));
  tenant = await server.register('acme');
  const scalars = { BigInt: 'string', Bytes: 'string', DateTime: 'string', Decimal: 'string', Json: 'unknown' };
  const generated = await codegen({
    filename: 'generated.ts',
    schema: parse(printSchema(buildClientSchema(await tenant.data(getIntrospectionQuery())))),
    documents: [{ document: parse(OPERATIONS) }],
    config: { scalars, strictScalars: true, useTypeImports: true },
    plugins: [{ typescript: {} }, { operations: {} }, { typedDocumentNode: {} }],
    pluginMap: { typescript, operations, typedDocumentNode },
  });
  folder = makeFolder({ 'generated.ts': generated });
  documents = await import(path.join(folder, 'generated.ts'));
});
afterAll(() => server?.stop());

function clientWith(key = tenant.key) {
  // Node's own fetch cannot set the Host header.
  async function fetch(uri, { method, headers, body }) {
    const answer = await server.request(uri, { ...headers, host: tenant.host }, body, method);
    return new Response(answer.text, { status: answer.status, headers: answer.headers });
  }
  return new ApolloClient({
    link: new HttpLink({ uri: '/graphql', headers: { authorization: `Bearer ${key}` }, fetch }),
    cache: new InMemoryCache({ typePolicies: { Query: { fields: { people: relayStylePagination(['where']) } } } }),
  });
}

const addPeople = (client, ...names) =>
  client.mutate({
    mutation: documents.AddPeopleDocument,
    variables: { data: names.map((name) => ({ name, email: `${name}@example.com` })) },
  });

test("GraphQL Code Generator's types compile, and catch misuse", () => {
  const compilerOptions = { strict: true, module: 'preserve', target: 'es2022', skipLibCheck: true, noEmit: true };
  writeFiles(folder, { 'use.ts': USE, 'tsconfig.json': JSON.stringify({ compilerOptions }) });
  const tsc = path.join(packageRoot, 'node_modules/typescript/bin/tsc');
  expect(spawnSync(process.execPath, [tsc], { cwd: folder, encoding: 'utf8' })).toMatchObject({
    status: 0,
    stdout: '',
  });
});

describe('Apollo Client', () => {
  test('pages a list by its cursors, and a mutation updates the cached row', async () => {
    const client = clientWith();
    const [{ id }] = (await addPeople(client, 'p3', 'p1', 'p2')).data.createPeople.nodes;
    const list = { query: documents.PeopleDocument, variables: { where: { name: { startsWith: 'p' } } } };
    const cached = () => client.readQuery(list).people.edges.map(({ node }) => node.name);

    const { data } = await client.query(list);
    expect(cached()).toEqual(['p1', 'p2']);
    const variables = { ...list.variables, after: data.people.pageInfo.endCursor };
    await client.query({ ...list, variables, fetchPolicy: 'network-only' });
    await client.mutate({ mutation: documents.RenameDocument, variables: { id, name: 'p4' } });
    expect(cached()).toEqual(['p1', 'p2', 'p4']);
  });

  test('gets back the exact scalars that it sent', async () => {
    const data = {
      bigInt: '9007199254740993',
      decimal: '0.1',
      dateTime: '2030-01-31T09:30:00.123Z',
      json: [1],
      bytes: 'AP8=',
    };
    const answer = await clientWith().mutate({ mutation: documents.AddScalarDocument, variables: { data } });
    expect(answer.data.createScalar).toEqual({ __typename: 'Scalar', ...data });
  });

  test.each([
    ['CONFLICT', () => addPeople(clientWith(), 'twin', 'twin')],
    ['UNAUTHENTICATED', () => addPeople(clientWith('wrong'), 'nobody')],
  ])('sees %s as a GraphQL error with its code', async (code, send) => {
    const error = await send().catch((thrown) => thrown);
    expect(CombinedGraphQLErrors.is(error) && error.errors[0].extensions.code).toBe(code);
  });

  test('subscribes over graphql-ws', async () => {
    const socket = createClient({
      url: `ws://127.0.0.1:${server.port}/graphql`,
      connectionParams: { authorization: `Bearer ${tenant.key}` },
      webSocketImpl: class extends WebSocket {
        constructor(url, protocol) {
          super(url, protocol, { headers: { host: tenant.host } });
        }
      },
    });
    const client = new ApolloClient({ link: new GraphQLWsLink(socket), cache: new InMemoryCache() });
    const events = [];
    const subscription = client.subscribe({ query: documents.TeamsDocument }).subscribe((event) => events.push(event));
    // The protocol does not say when a subscription has begun.
    for (let n = 0; events.length === 0; n++)
      await tenant.data(`mutation { createTeam(data: { name: "t${n}" }) { id } }`);
    subscription.unsubscribe();
    await socket.dispose();
    expect(events[0]).toMatchObject({
      data: { teamChanged: { kind: 'CREATED', node: { name: expect.stringMatching(/^t/) } } },
    });
  });
});

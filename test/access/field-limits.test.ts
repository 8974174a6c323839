import { engines } from '../support/engines.js';
import { startApp } from '../support/server.js';
import { operate } from './socket.js';
import { dump, fill, makeWorkspace } from './workspace.js';

const everything = { read: true, create: true, update: true, delete: true };

const config = {
  models: {
    Project: {
      computed: { doubled: { type: 'Int', needs: ['budget'], resolve: ({ budget }) => budget * 2 } },
      filters: { rich: { type: 'Boolean', where: () => ({ budget: { gt: 100 } }) } },
    },
  },
  typeDefs: 'extend type Query { favourite: Project }',
  resolvers: { Query: { favourite: (_, __, { db }) => db.project.findFirst() } },
  access: {
    clerk: {
      Team: everything,
      Task: everything,
      Label: { ...everything, fields: { read: ['name', 'projects'] } },
      Project: {
        ...everything,
        fields: { read: ['name', 'team', 'labels'], create: ['id', 'zone', 'name', 'team'], update: ['name'] },
      },
      $call: ['favourite'],
    },
    outsider: {
      Team: { read: true },
      Label: { read: true },
      Project: { read: true, fields: { read: ['name', 'tasks'] } },
      Task: { read: true, fields: { read: ['projectId'] } },
      Seat: { read: true, fields: { read: ['name'] } },
    },
  },
};

const named = { zone: 'z', name: 'n' };
const rows = {
  Team: [1, 2].map((id) => ({ id, ...named })),
  Project: [{ id: 1, ...named, budget: 7777, teamId: 1 }],
  Label: [{ id: 1, ...named, code: '7777' }],
};

describe.each(engines)('field limits on %s', (engine) => {
  let app, owner, clerk, start;

  beforeAll(async () => {
    app = await startApp({ dir: await makeWorkspace(), engine, config });
    owner = await app.register('acme');
    clerk = await owner.as('clerk');
    await fill(app, 'acme', rows);
    start = await dump(app, 'acme');
  });
  afterAll(() => app?.stop());

  async function expectRefusal(operation) {
    const { code, text } = await clerk(operation);
    expect([code, text.includes('7777')]).toEqual(['FORBIDDEN', false]);
    expect(await dump(app, 'acme')).toEqual(start);
  }

  test('the listed fields and the key can be read', async () => {
    expect(await clerk.data('{ project(id: 1) { id name team { id } } }')).toEqual({
      project: { id: 1, name: 'n', team: { id: 1 } },
    });
  });

  test.each([
    '{ project(id: 1) { budget } }',
    '{ projects { edges { node { ... on Project { name: budget } } } } }',
    '{ team(id: 1) { projects { nodes { budget } } } }',
    '{ project(id: 1) { tasks { totalCount } } }',
    '{ project(id: 1) { doubled } }',
    '{ favourite { budget } }',
    '{ favourite { doubled } }',
    '{ projects { aggregate { max { budget } } } }',
    'mutation { updateProject(id: 1, data: { name: "x" }) { budget } }',
    'mutation { deleteProject(id: 1) { budget } }',
  ])('no other can be selected: %s', expectRefusal);

  test.each([
    '{ projects(where: { budget: { gt: 1 } }) { totalCount } }',
    '{ projects(where: { NOT: [{ OR: [{ budget: { gt: 1 } }] }] }) { totalCount } }',
    '{ projects(where: { rich: true }) { totalCount } }',
    '{ projects(where: { tasks: { some: {} } }) { totalCount } }',
    '{ teams(where: { projects: { some: { budget: { gt: 1 } } } }) { totalCount } }',
    '{ projects(orderBy: { budget: asc }) { nodes { id } } }',
    '{ projects(orderBy: { tasks: { _count: asc } }) { nodes { id } } }',
    '{ tasks(orderBy: { project: { budget: asc } }) { nodes { id } } }',
    '{ projects(distinct: [budget]) { totalCount } }',
    'mutation { updateProjects(where: { budget: { gt: 1 } }, data: { name: "x" }) { count } }',
    'mutation { deleteProjects(where: { budget: { gt: 1 } }) { count } }',
    'mutation { updateLabel(id: 1, data: { projects: { connect: [{ id: 1 }] } }) { code } }',
    'mutation { createProject(data: { id: 2, zone: "z", name: "n", labels: { connect: [{ code: "x" }] } }) { id } }',
  ])('no other can be filtered or sorted on: %s', expectRefusal);

  test.each([
    'updateProject(id: 1, data: { budget: 1 })',
    'updateProject(id: 1, data: { budget: null })',
    'updateProjects(where: { id: { gt: 0 } }, data: { budget: 1 })',
    'upsertProject(data: { id: 1, zone: "other", name: "n" })',
    'createProject(data: { id: 2, zone: "z", name: "n", budget: 1 })',
    'updateTeam(id: 1, data: { projects: { create: [{ id: 2, zone: "z", name: "n", budget: 1 }] } })',
    'updateProject(id: 1, data: { teamId: 2 })',
    'updateProject(id: 1, data: { team: { connect: { id: 2 } } })',
    'updateTeam(id: 2, data: { projects: { connect: [{ id: 1 }] } })',
    'updateTeam(id: 1, data: { projects: { disconnect: [{ id: 1 }] } })',
    'deleteTeam(id: 1)',
  ])('only the listed fields can be written, from any side: %s', (field) =>
    expectRefusal(`mutation { ${field} { __typename } }`),
  );

  test.each([
    'subscription { projectChanged { node { budget } } }',
    'subscription { projectChanged(where: { budget: { gt: 1 } }) { kind } }',
    'subscription { charterChanged { kind } }',
  ])('a subscription is held to them: %s', async (query) => {
    const subscription = await operate(app, clerk, query);
    await subscription.ready(() => owner.data('mutation { updateProject(id: 1, data: { name: "n" }) { id } }'));
    const answer = await subscription.next();
    subscription.close();
    expect(answer.ended ?? answer.errors?.[0].extensions.code).toBe('FORBIDDEN');
  });

  test.each([
    ['{ team(id: 1) { projects { nodes { id } } } }', 'Project.team'],
    ['{ teams(where: { projects: { some: { id: { equals: 1 } } } }) { totalCount } }', 'Project.team'],
    ['{ teams(orderBy: { projects: { _count: asc } }) { nodes { id } } }', 'Project.team'],
    ['{ label(id: 1) { projects { totalCount } } }', 'Project.labels'],
  ])('a link that is left out cannot be read from its other side: %s', async (query, shown) => {
    const { code, errors } = await (await owner.as('outsider'))(query);
    expect([code, errors[0].message]).toEqual(['FORBIDDEN', expect.stringContaining(`would show ${shown}.`)]);
  });

  test('a relation can be followed to a foreign key that is listed, or is part of the key', async () => {
    const outsider = await owner.as('outsider');
    expect(
      await outsider.data('{ project(id: 1) { tasks { totalCount } } team(id: 1) { seats { totalCount } } }'),
    ).toEqual({
      project: { tasks: { totalCount: 0 } },
      team: { seats: { totalCount: 0 } },
    });
  });

  test('the listed fields can be written', async () => {
    await clerk.data(`mutation {
      updateProject(id: 1, data: { name: "renamed" }) { id }
      createProject(data: { id: 2, zone: "z", name: "new", team: { connect: { id: 2 } } }) { id }
    }`);
    expect((await dump(app, 'acme')).Project).toMatchObject([
      { name: 'renamed', budget: 7777 },
      { name: 'new', teamId: 2 },
    ]);
  });
});

import { engines } from '../support/engines.js';
import { startApp } from '../support/server.js';
import { addUser } from './sign-in.js';
import { operate } from './socket.js';
import { dump, fill, makeWorkspace, member } from './workspace.js';

const row = (id, zone, more) => ({ id, zone, name: zone === 'hidden' ? 'SECRET' : `n${id}`, rank: id, ...more });

// Hidden rows come first in key order, so a rule applied after paging would leave pages short.
const rows = {
  Team: [row(1, 'hidden', { rank: 99 }), row(2, 'mine'), row(3, 'shared'), row(4, 'mine')],
  Project: [
    row(1, 'hidden', { teamId: 2 }),
    row(2, 'hidden', { teamId: 2 }),
    row(3, 'mine', { teamId: 1 }),
    row(4, 'shared', { teamId: 3 }),
    row(5, 'mine', { teamId: 2 }),
    row(6, 'mine', { teamId: 3 }),
  ],
  Task: [row(1, 'hidden', { projectId: 3 }), row(2, 'mine', { projectId: 1 }), row(3, 'mine', { projectId: 5 })],
  Label: [row(1, 'hidden', { code: 'h' }), row(2, 'mine', { code: 'm' })],
  Charter: [row(1, 'hidden', { projectId: 6 })],
  links: [
    [1, 5],
    [2, 1],
    [2, 5],
  ],
};

const access = {
  member,
  anonymous: { Team: { read: ({ caller }) => ({ name: caller.id }) }, Label: { read: () => ({ zone: 'mine' }) } },
  author: { Team: { read: ({ caller }) => ({ name: caller.id }), create: ({ caller }) => ({ name: caller.id }) } },
  vague: {
    Team: { read: () => ({ OR: [{ zone: 'mine' }, { name: { equals: undefined } }] }) },
    Project: { read: () => undefined },
  },
  broken: {
    Team: { read: ({ caller }) => (caller.kind === 'user' ? {} : { zoen: 'mine' }) },
    Label: { read: ({ caller }) => ({ name: caller.email.trim() }) },
  },
  reader: { Task: { read: () => ({ project: { zone: 'mine' } }) }, $call: ['everyTeam'] },
  // A label stands for a user here, and a project's labels for its editors.
  editor: {
    Label: { read: true, create: true, update: true },
    Project: { read: true, update: () => ({ labels: { some: { code: 'm' } } }) },
  },
  follower: {
    Label: { read: true, update: true },
    Project: { read: true },
    Task: { read: () => ({ project: { labels: { some: { code: 'm' } } } }) },
  },
  tagger: {
    Label: { read: () => ({ projects: { some: { zone: 'mine' } } }) },
    Project: { read: true, update: true },
  },
  dropBox: { Team: { create: true, read: () => ({ zone: 'mine' }) } },
};

const config = {
  access,
  typeDefs: 'extend type Query { everyTeam: Int! }  extend type Mutation { touch: Boolean }',
  resolvers: { Query: { everyTeam: (_, __, { db }) => db.team.count() }, Mutation: { touch: () => true } },
};

describe.each(engines)('rules on %s', (engine) => {
  let app, owner, caller, start;
  const ids = async (field, client = caller) =>
    (await client.data(`{ list: ${field} { nodes { id } } }`)).list.nodes.map(({ id }) => id);

  beforeAll(async () => {
    app = await startApp({ dir: await makeWorkspace(), engine, config });
    owner = await app.register('acme');
    caller = await owner.as('member');
    await fill(app, 'acme', rows);
    start = await dump(app, 'acme');
  });
  afterAll(() => app?.stop());

  describe('deny by default', () => {
    test.each([
      '{ teams { totalCount } }',
      '{ everyTeam }',
      'mutation { touch }',
      'mutation { deleteTeam(id: 4) { id } }',
    ])('a role with no rules cannot run %s', async (query) =>
      expect((await (await owner.as('stranger'))(query)).code).toBe('FORBIDDEN'),
    );

    test('a caller with no credential is asked for one, and keeps what anonymous may read', async () => {
      const anonymous = app.at(owner.host);
      expect(await anonymous('{ projects { totalCount } }')).toMatchObject({ status: 401, code: 'UNAUTHENTICATED' });
      expect(await ids('labels', anonymous)).toEqual([2]);
    });

    test('a rule that yields undefined, at any depth, allows no row', async () => {
      const vague = await owner.as('vague');
      expect([await ids('teams', vague), await ids('projects', vague), await ids('teams', app.at(owner.host))]).toEqual(
        [[], [], []],
      );
    });

    test.each([
      ['is wrong only for some callers', 'teams', 'access.broken.Team.read'],
      ['throws', 'labels', 'trim'],
    ])('a rule that %s fails the field, and the log says why', async (_, field, cause) => {
      const answer = await (await owner.as('broken'))(`{ ${field} { totalCount } }`);
      expect(answer).toMatchObject({ code: 'INTERNAL_SERVER_ERROR', data: null });
      expect([answer.text.includes(cause), JSON.stringify(app.logs).includes(cause)]).toEqual([false, true]);
    });

    test("$call grants the app's fields one by one, and their code is not restricted", async () => {
      const reader = await owner.as('reader');
      expect(await reader.data('{ everyTeam }')).toEqual({ everyTeam: 4 });
      expect((await reader('mutation { touch }')).code).toBe('FORBIDDEN');
    });

    test.each([
      '{ task(id: 3) { project { name } } }',
      '{ tasks(where: { project: { name: { equals: "n5" } } }) { totalCount } }',
      '{ tasks(orderBy: { project: { name: asc } }) { nodes { id } } }',
    ])('a model with no rule is closed through its relations too: %s', async (query) => {
      expect((await (await owner.as('reader'))(query)).code).toBe('FORBIDDEN');
    });

    test('a rule may itself look at a model that the role cannot read', async () => {
      expect(await ids('tasks', await owner.as('reader'))).toEqual([1, 3]);
    });
  });

  describe('hide a row', () => {
    test('by key, as if it were absent', async () => {
      expect(await caller.data('{ a: project(id: 1) { id } b: project(id: 99) { id } }')).toEqual({ a: null, b: null });
    });

    test('in a list, whose pages stay full', async () => {
      expect(await ids('projects(first: 2)')).toEqual([3, 4]);
      expect(await ids('projects(page: 2, pageSize: 2)')).toEqual([5, 6]);
      expect(await ids('projects(where: { OR: [{ id: { lt: 4 } }, { zone: { equals: "hidden" } }] })')).toEqual([3]);
      expect(await ids('projects(distinct: [teamId])')).toEqual([3, 4, 5]);
    });

    test('in every kind of relation', async () => {
      const data = await caller.data(`{
        project(id: 3) { team { id } tasks { totalCount } }
        team(id: 2) { projects(first: 1) { totalCount nodes { id } } }
        label(id: 2) { projects { nodes { id labels { nodes { id } } } } }
        chartered: project(id: 6) { charter { id } }
        task(id: 2) { id project { name } }
      }`);
      expect(data).toEqual({
        project: { team: null, tasks: { totalCount: 0 } },
        team: { projects: { totalCount: 1, nodes: [{ id: 5 }] } },
        label: { projects: { nodes: [{ id: 5, labels: { nodes: [{ id: 2 }] } }] } },
        chartered: { charter: null },
        task: { id: 2, project: null },
      });
    });

    test.each([
      ['{ team: { name: { equals: "SECRET" } } }', []],
      ['{ team: { is: null } }', [3]],
      ['{ team: { isNot: { name: { equals: "SECRET" } } } }', [3, 4, 5, 6]],
      ['{ tasks: { some: {} } }', [5]],
      ['{ tasks: { none: { name: { equals: "SECRET" } } } }', [3, 4, 5, 6]],
      ['{ tasks: { every: { zone: { equals: "mine" } } } }', [3, 4, 5, 6]],
      ['{ labels: { some: { code: { equals: "h" } } } }', []],
      ['{ NOT: [{ charter: { isNot: null } }] }', [3, 4, 5, 6]],
      ['{ team: { projects: { some: { name: { equals: "SECRET" } } } } }', []],
    ])('from the relation filter %s', async (where, expected) => {
      expect(await ids(`projects(where: ${where})`)).toEqual(expected);
    });

    test('from ordering by a relation or its count, and from the cursors of that order', async () => {
      // Project 3's team has the highest rank, but sorts as no team does.
      const order = (await ids('projects(orderBy: { team: { rank: desc } })')).filter((id) => id !== 3);
      expect(order).toEqual([4, 6, 5]);
      expect(await ids('teams(orderBy: { projects: { _count: desc } })')).toEqual([3, 2, 4]);
      const { projects } = await caller.data('{ projects(orderBy: { team: { name: asc } }) { edges { cursor } } }');
      const cursors = projects.edges.map(({ cursor }) => Buffer.from(cursor, 'base64url').toString()).join();
      expect([cursors.includes('n3'), cursors.includes('SECRET')]).toEqual([true, false]);
    });

    test('from counts and aggregates', async () => {
      const totals = '{ totalCount aggregate { sum { rank } min { rank } } }';
      expect(await caller.data(`{ projects ${totals} team(id: 2) { projects ${totals} } }`)).toEqual({
        projects: { totalCount: 4, aggregate: { sum: { rank: 18 }, min: { rank: 3 } } },
        team: { projects: { totalCount: 1, aggregate: { sum: { rank: 5 }, min: { rank: 5 } } } },
      });
    });

    test("behind a cursor, even one from the owner's pages", async () => {
      const { projects } = await owner.data('{ projects { edges { cursor } } }');
      const [first, , third] = projects.edges.map(({ cursor }) => cursor);
      expect(await ids(`projects(after: "${first}", first: 1)`)).toEqual([3]);
      expect(await ids(`projects(before: "${third}", last: 5)`)).toEqual([]);
      const page = await caller.data('{ projects(last: 4) { pageInfo { hasPreviousPage } } }');
      expect(page.projects.pageInfo.hasPreviousPage).toBe(false);
    });

    test('when the same query has just been answered for a caller who may see it', async () => {
      for (let round = 0; round < 3; round++) {
        expect([await ids('teams', owner), await ids('teams')]).toEqual([
          [1, 2, 3, 4],
          [2, 3, 4],
        ]);
      }
    });
  });

  describe('refuse, and change nothing:', () => {
    const fresh = 'id: 50, zone: "mine", name: "new"';

    test.each([
      ['updating a row that is only readable', 'updateTeam(id: 3, data: { name: "x" })', 'FORBIDDEN'],
      ['taking a row into reach', 'updateTeam(id: 3, data: { zone: "mine" })', 'FORBIDDEN'],
      ['moving a row out of reach', 'updateTeam(id: 2, data: { zone: "shared" })', 'FORBIDDEN'],
      [
        'moving rows out of reach in bulk',
        'updateTeams(where: { id: { gt: 0 } }, data: { zone: "hidden" })',
        'FORBIDDEN',
      ],
      ['deleting a row that is only readable', 'deleteProject(id: 4)', 'FORBIDDEN'],
      ['creating a row out of reach', 'createTeam(data: { id: 50, zone: "shared", name: "x" })', 'FORBIDDEN'],
      [
        'a batch with one such row',
        `createTeams(data: [{ ${fresh} }, { id: 51, zone: "hidden", name: "x" }])`,
        'FORBIDDEN',
      ],
      ['an upsert onto a readable row', 'upsertTeam(data: { id: 3, zone: "mine", name: "x" })', 'FORBIDDEN'],
      ['an upsert onto a hidden row', 'upsertTeam(data: { id: 1, zone: "mine", name: "x" })', 'CONFLICT'],
      ['an upsert onto a hidden unique value', `upsertLabel(data: { ${fresh}, code: "h" })`, 'CONFLICT'],
      [
        'a nested create out of reach',
        'updateProject(id: 5, data: { tasks: { create: [{ id: 50, zone: "hidden", name: "x" }] } })',
        'FORBIDDEN',
      ],
      [
        'connecting, and so changing, a readable row',
        'updateTeam(id: 2, data: { projects: { connect: [{ id: 4 }] } })',
        'FORBIDDEN',
      ],
      [
        'displacing a hidden one-to-one row',
        `updateProject(id: 6, data: { charter: { create: { ${fresh} } } })`,
        'CONFLICT',
      ],
      ['a delete that would cascade to a hidden row', 'deleteProject(id: 3)', 'FORBIDDEN'],
      ["a delete that would clear a hidden row's foreign key", 'deleteTeam(id: 2)', 'FORBIDDEN'],
      ['a new key that would be copied into hidden rows', 'updateTeam(id: 2, data: { id: 50 })', 'FORBIDDEN'],
    ])('%s', async (_, field, code) => {
      expect((await caller(`mutation { ${field} { __typename } }`)).code).toBe(code);
      expect(await dump(app, 'acme')).toEqual(start);
    });

    test.each([
      ['an update', 'updateTeam(id: ID, data: { name: "x" })'],
      ['a delete', 'deleteTeam(id: ID)'],
      ['a new foreign key', `createTask(data: { ${fresh}, projectId: ID })`],
      ['a changed foreign key', 'updateProject(id: 5, data: { teamId: ID })'],
      ['a foreign key in bulk', 'updateProjects(where: { id: { equals: 5 } }, data: { teamId: ID })'],
      ['a foreign key in an upsert', `upsertTask(data: { ${fresh}, projectId: ID })`],
      ['a nested foreign key', `updateTeam(id: 2, data: { projects: { create: [{ ${fresh}, parentId: ID }] } })`],
      ['a foreign key in a composite key', 'createSeat(data: { teamId: ID, number: 1, zone: "mine", name: "x" })'],
      ['connecting a parent', 'updateProject(id: 5, data: { team: { connect: { id: ID } } })'],
      ['connecting a child', 'updateProject(id: 5, data: { tasks: { connect: [{ id: ID }] } })'],
      ['linking', 'updateProject(id: 6, data: { labels: { connect: [{ id: ID }] } })'],
    ])('%s that names a hidden row, exactly as for an absent one', async (_, field) => {
      const [hidden, absent] = await Promise.all(
        [1, 9].map((id) => caller(`mutation { ${field.replace('ID', id)} { __typename } }`)),
      );
      expect(hidden.code).toMatch(/^(NOT_FOUND|CONFLICT)$/);
      expect(hidden.text).toBe(absent.text.replace('id 9', 'id 1'));
      expect(await dump(app, 'acme')).toEqual(start);
    });
  });

  test.each([
    ['editor', 'updateLabel(id: 2, data: { projects: { connect: [{ id: 4 }] } })'],
    ['editor', 'updateLabel(id: 2, data: { projects: { disconnect: [{ id: 5 }] } })'],
    ['editor', 'createLabel(data: { id: 50, zone: "z", name: "n", projects: { connect: [{ id: 4 }] } })'],
    ['follower', 'updateLabel(id: 2, data: { projects: { connect: [{ id: 3 }] } })'],
  ])('a link that the rules of %s depend on cannot be changed from its other side: %s', async (role, field) => {
    expect((await (await owner.as(role))(`mutation { ${field} { id } }`)).code).toBe('FORBIDDEN');
    expect(await dump(app, 'acme')).toEqual(start);
  });

  describe('let a write through', () => {
    afterEach(() => fill(app, 'acme', rows));

    test('that links a row in reach, or one whose links give no more than the sight of it', async () => {
      const [editor, tagger] = [await owner.as('editor'), await owner.as('tagger')];
      await editor.data('mutation { updateLabel(id: 1, data: { projects: { connect: [{ id: 1 }] } }) { id } }');
      await tagger.data('mutation { updateProject(id: 6, data: { labels: { connect: [{ id: 2 }] } }) { id } }');
      expect((await dump(app, 'acme')).links).toEqual([[1, 1], ...start.links, [2, 6]]);
    });

    test('in bulk, counting and changing only the rows in reach', async () => {
      const data = await caller.data(`mutation {
        updateProjects(where: { id: { gt: 0 } }, data: { name: "x" }) { count }
        probe: updateProjects(where: { team: { name: { equals: "SECRET" } } }, data: { name: "y" }) { count }
        deleteTasks(where: { id: { gt: 0 } }) { count }
      }`);
      expect(data).toEqual({ updateProjects: { count: 3 }, probe: { count: 0 }, deleteTasks: { count: 2 } });
      const { Project, Task } = await dump(app, 'acme');
      expect(Project.map(({ name }) => name)).toEqual(['SECRET', 'SECRET', 'x', 'n4', 'x', 'x']);
      expect(Task).toEqual([start.Task[0]]);
    });

    test('that disconnects, leaving hidden rows linked', async () => {
      await caller.data(`mutation {
        a: updateProject(id: 5, data: { labels: { disconnect: [{ id: 1 }, { id: 2 }] } }) { id }
        b: updateProject(id: 6, data: { charter: { disconnect: true } }) { id }
        c: updateTeam(id: 2, data: { projects: { disconnect: [{ id: 1 }] } }) { id }
      }`);
      expect(await dump(app, 'acme')).toEqual({ ...start, links: start.links.slice(0, 2) });
    });

    test('that cascades only to rows in reach, and its answer shows no hidden row', async () => {
      const data = await caller.data('mutation { deleteProject(id: 5) { labels { nodes { id } } } }');
      expect(data.deleteProject.labels.nodes).toEqual([{ id: 2 }]);
      expect(await ids('tasks', owner)).toEqual([1, 2]);
    });

    test('and counts, but does not show, a new row that the caller may not read', async () => {
      const dropBox = await owner.as('dropBox');
      const create = (selection) =>
        dropBox(`mutation { createTeams(data: [{ id: 50, zone: "hidden", name: "x" }]) ${selection} }`);
      expect((await create('{ nodes { name } }')).code).toBe('FORBIDDEN');
      expect((await create('{ count }')).data).toEqual({ createTeams: { count: 1 } });
    });

    test('for each user by its own id', async () => {
      const [ann, bob] = [await addUser(app, owner, 'author'), await addUser(app, owner, 'author')];
      const create = (id, name) => `mutation { createTeam(data: { id: ${id}, zone: "x", name: "${name}" }) { id } }`;
      await ann.data(create(50, ann.id));
      await bob.data(create(51, bob.id));
      expect((await bob(create(52, ann.id))).code).toBe('FORBIDDEN');
      expect([await ids('teams', ann), await ids('teams', bob)]).toEqual([[50], [51]]);
    });

    test('and tells a subscriber only of rows, and related rows, that it may read', async () => {
      const query = 'subscription { projectChanged { kind node { id name team { name } } } }';
      const subscription = await operate(app, caller, query);
      await subscription.ready(() => owner.data('mutation { updateProject(id: 4, data: { rank: 0 }) { id } }'));
      for (const field of [
        'createProject(data: { id: 50, zone: "hidden", name: "SECRET" })',
        'updateProject(id: 50, data: { rank: 1 })',
        'deleteProject(id: 50)',
        'updateProject(id: 6, data: { zone: "hidden", name: "SECRET" })',
        'updateProject(id: 3, data: { name: "last" })',
      ]) {
        await owner.data(`mutation { ${field} { id } }`);
      }
      let change;
      do change = (await subscription.next()).data.projectChanged;
      while (change.node.id === 4);
      subscription.close();
      expect(change).toEqual({ kind: 'UPDATED', node: { id: 3, name: 'last', team: null } });
    });
  });
});

describe('the start stops on a rule that', () => {
  const clerk = (rules) => ({ clerk: rules });

  test.each([
    ['names no real model', clerk({ Projekt: { read: true } }), /Projekt.*Did you mean "Project"/],
    ['lists no real field', clerk({ Project: { read: true, fields: { read: ['budgit'] } } }), /budgit.*"budget"/],
    ['tests no real field', clerk({ Project: { read: ({ caller }) => ({ zoen: caller.id }) } }), /zoen.*"zone"/],
    ['tests none through a relation', clerk({ Task: { read: () => ({ project: { is: { zoen: 'x' } } }) } }), /zoen/],
    ['is async', clerk({ Team: { read: async () => ({}) } }), /cannot be async/],
    ['grants no real root field', clerk({ $call: ['everyTeem'] }), /everyTeem.*"everyTeam"/],
    ['grants user administration', clerk({ $call: ['createAuthUser'] }), /createAuthUser.*"owner" alone/],
    ['would seem to limit the owner', { owner: { Team: { read: false } } }, /access.owner.*may do everything/],
  ])('%s', async (_, access, message) => {
    const starting = startApp({ dir: await makeWorkspace(), config: { ...config, access } });
    await expect(starting.then((app) => app.stop())).rejects.toThrow(message);
  });
});

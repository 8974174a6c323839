// Keys that JavaScript would round, and keys that the database holds equal although they are spelled differently.
import { editFirstMigration, makeApp } from '../support/apps.js';
import { engines, postgresUrl } from '../support/engines.js';
import { registerWithSql } from '../support/plain-sql.js';
import { startApp } from '../support/server.js';
import { connectLive } from './live-client.js';

const schema = `
  model Shift {
    began    DateTime  @id @db.Timestamp(6)
    name     String
    payslips Payslip[]
    crews    Crew[]
  }
  model Payslip {
    id    Int      @id
    began DateTime @db.Timestamp(6)
    shift Shift    @relation(fields: [began], references: [began], onDelete: Cascade)
  }
  model Tally {
    crew Int
    day  DateTime
    @@id([crew, day])
  }
  model Crew {
    id     Int     @id
    shifts Shift[]
  }
  model Account {
    email String  @id @db.Citext
    name  String?
    notes Note[]
  }
  model Note {
    id      Int      @id
    email   String?  @db.Citext
    account Account? @relation(fields: [email], references: [email], onDelete: Cascade)
  }`;

const config = {
  access: {
    clerk: {
      Shift: { read: true, update: () => ({ name: { not: 'closed' } }), delete: true },
      Payslip: { read: true, create: true },
      Account: { read: true, delete: true },
      Note: { read: true, create: true },
    },
  },
  typeDefs:
    'extend type Query { ownShifts: [Shift!]!, ownPayslips: [Payslip!]!, loaded(emails: [String!]!): [Account]! }',
  resolvers: {
    Query: {
      ownShifts: (_, __, { db }) => db.shift.findMany(),
      ownPayslips: (_, __, { db }) => db.payslip.findMany(),
      loaded: (_, { emails }, { loaders }) => emails.map((email) => loaders.account.load(email)),
    },
  },
};

const FORMS = [
  ['postgresql', "'2024-03-02 08:00:00.123456'", '2024-03-02T08:00:00.123456Z'],
  ['sqlite', '1709366400123', '2024-03-02T08:00:00.123Z'],
  ['sqlite', "'2024-03-02 08:00:00'", '2024-03-02T08:00:00.000Z'],
  ['sqlite', "'2024-03-02T10:00:00.123456+02:00'", '2024-03-02T08:00:00.123456Z'],
];

let app;
const [owners, clerks] = [{}, {}];
beforeAll(async () => {
  const dir = await makeApp({ schema });
  editFirstMigration(dir, 'migrations', (sql) => `CREATE EXTENSION IF NOT EXISTS citext;\n${sql}`);
  // Only the key ignores case, not the column that points at it.
  editFirstMigration(dir, 'migrations-sqlite', (sql) => sql.replace('"email" TEXT NOT NULL', '$& COLLATE NOCASE'));
  app = await startApp({ dir, config });
  for (const engine of postgresUrl ? engines : ['sqlite']) {
    owners[engine] = await registerWithSql(app, engine, engine);
    clerks[engine] = await owners[engine].as('clerk');
  }
});
afterAll(() => app?.stop());

const write = async (client, field) => Object.values(await client.data(`mutation { ${field} }`))[0];
const refusal = async (client, field) => (await client(`mutation { ${field} }`)).code;

describe.each(FORMS)('on %s, a key that is stored as %s', (engine, stored, shown) => {
  let owner, clerk;
  beforeEach(async () => {
    [owner, clerk] = [owners[engine], clerks[engine]];
    await owner.sql(`DELETE FROM "Shift"; DELETE FROM "Crew";
      INSERT INTO "Shift" VALUES (${stored}, 'early'); INSERT INTO "Payslip" VALUES (1, ${stored})`);
  });
  const key = `began: "${shown}"`;

  test('is shown so that it names its row', async () => {
    const shift = { began: shown };
    expect(await owner.data(`{ shifts { nodes { began } } shift(${key}) { began } }`)).toEqual({
      shifts: { nodes: [shift] },
      shift,
    });
    expect(await write(clerk, `updateShift(${key}, data: { name: "late" }) { began payslips { totalCount } }`)).toEqual(
      { ...shift, payslips: { totalCount: 1 } },
    );
    await write(owner, `upsertShift(data: { ${key}, name: "again" }) { name }`);
    expect(await owner.sql('SELECT name FROM "Shift"')).toEqual([{ name: 'again' }]);
    expect(await write(owner, `deleteShift(${key}) { began }`)).toEqual(shift);
  });

  test('can be pointed at in every way', async () => {
    await write(
      clerk,
      `createPayslips(data: [{ id: 2, ${key} }, { id: 3, shift: { connect: { ${key} } } }]) { count }`,
    );
    await write(owner, `createPayslip(data: { id: 4, ${key} }) { id }`);
    await write(owner, `updatePayslip(id: 1, data: { ${key} }) { id }`);
    const nested = 'payslips: { create: [{ id: 5 }] }, crews: { create: [{ id: 1 }] }';
    const counts = '{ payslips { totalCount } crews { totalCount } }';
    expect(await write(owner, `updateShift(${key}, data: { ${nested} }) ${counts}`)).toEqual({
      payslips: { totalCount: 5 },
      crews: { totalCount: 1 },
    });
    expect(
      await write(owner, `updateCrew(id: 1, data: { shifts: { disconnect: [{ ${key} }] } }) { shifts { totalCount } }`),
    ).toEqual({ shifts: { totalCount: 0 } });
  });

  test('cannot be created a second time', async () => {
    const { errors } = await owner(`mutation { createShift(data: { ${key}, name: "twin" }) { name } }`);
    expect(errors[0].extensions).toMatchObject({ code: 'CONFLICT', field: 'began' });
  });

  test('does not let a cascade or an update past the rules', async () => {
    expect(await refusal(clerk, 'deleteShifts(where: { name: { equals: "early" } }) { count }')).toBe('FORBIDDEN');
    expect(await refusal(clerk, `updateShift(${key}, data: { name: "closed" }) { name }`)).toBe('FORBIDDEN');
    expect(await owner.sql('SELECT name FROM "Shift" JOIN "Payslip" USING (began)')).toEqual([{ name: 'early' }]);
  });

  test('is followed from rows that an app read with db, and from a subscription', async () => {
    expect(await owner.data('{ ownShifts { payslips { totalCount } } ownPayslips { shift { name } } }')).toEqual({
      ownShifts: [{ payslips: { totalCount: 1 } }],
      ownPayslips: [{ shift: { name: 'early' } }],
    });
    const changes = await connectLive(app, owner).watch(
      'payslipChanged(where: { shift: { name: { equals: "early" } } }) { node { shift { began } } }',
    );
    await write(owner, `createPayslip(data: { id: 2, ${key} }) { id }`);
    expect(await changes.take()).toEqual([{ node: { shift: { began: shown } } }]);
  });
});

test('a write by a key that SQLite holds in two forms changes neither row', async () => {
  const owner = owners.sqlite;
  await owner.sql(`DELETE FROM Shift; INSERT INTO Shift VALUES (1709366400000, 'a'), ('2024-03-02 08:00:00', 'b')`);
  const key = 'began: "2024-03-02T08:00:00Z"';
  expect(await refusal(owner, `updateShift(${key}, data: { name: "c" }) { name }`)).toBe('CONFLICT');
  expect(await refusal(owner, `deleteShift(${key}) { name }`)).toBe('CONFLICT');
  expect(await owner.sql('SELECT name FROM Shift ORDER BY name')).toEqual([{ name: 'a' }, { name: 'b' }]);
});

describe.each(engines)('on %s, a key that ignores case', (engine) => {
  let owner;
  beforeEach(async () => {
    owner = owners[engine];
    await owner.sql(`DELETE FROM "Account"; DELETE FROM "Note";
      INSERT INTO "Account" (email) VALUES ('Ann@example.com'); INSERT INTO "Note" VALUES (1, 'ANN@example.com')`);
  });
  const ann = { email: 'Ann@example.com' };

  test('is found by loaders, connect and relations in any spelling', async () => {
    const emails = ['ann@example.com', 'bob@example.com', 'ANN@EXAMPLE.COM'];
    expect(await owner.data('query ($emails: [String!]!) { loaded(emails: $emails) { email } }', { emails })).toEqual({
      loaded: [ann, null, ann],
    });
    await write(
      clerks[engine],
      'createNotes(data: [{ id: 2, email: "aNN@example.com" }, { id: 3, account: { connect: { email: "anN@example.com" } } }]) { count }',
    );
    const notes = { notes: { totalCount: 3 } };
    expect(await owner.data('{ account(email: "ann@example.com") { notes { totalCount } } }')).toEqual({
      account: notes,
    });
    expect(await write(owner, 'updateAccount(email: "ann@example.com", data: {}) { notes { totalCount } }')).toEqual(
      notes,
    );
  });

  test('can be disconnected from a row that spells it otherwise', async () => {
    await write(
      owner,
      'updateAccount(email: "ann@example.com", data: { notes: { disconnect: [{ id: 1 }] } }) { email }',
    );
    expect(await owner.sql('SELECT email FROM "Note"')).toEqual([{ email: null }]);
  });

  test('does not let a cascade past the rules', async () => {
    expect(await refusal(clerks[engine], 'deleteAccount(email: "Ann@example.com") { email }')).toBe('FORBIDDEN');
  });

  test('makes one row of two upserts in a batch', async () => {
    await write(
      owner,
      'upsertAccounts(data: [{ email: "Bob@example.com", name: "first" }, { email: "bob@example.com", name: "second" }]) { count }',
    );
    expect(await owner.sql('SELECT email, name FROM "Account" WHERE name IS NOT NULL')).toEqual([
      { email: 'Bob@example.com', name: 'second' },
    ]);
  });
});

test.each(engines)('on %s, a list of 50,000 under a relation is not gone through once for each row', async (engine) => {
  const owner = owners[engine];
  const numbers = '(WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5000) SELECT i FROM n) n';
  const time = engine === 'sqlite' ? 'i' : `timestamp '2024-01-01' + i * interval '1 ms'`;
  await owner.sql(`DELETE FROM "Shift"; DELETE FROM "Crew"; INSERT INTO "Shift" SELECT ${time}, '' FROM ${numbers};
    INSERT INTO "Payslip" SELECT i, ${time} FROM ${numbers}; INSERT INTO "Crew" SELECT i FROM ${numbers};
    INSERT INTO "_CrewToShift" SELECT i, ${time} FROM ${numbers}`);
  const ids = Array.from({ length: 50_000 }, (_, i) => i + 101);
  // Each would otherwise outlast the time limit of a statement.
  for (const relation of ['payslips', 'crews']) {
    const where = `{ ${relation}: { none: { id: { in: $ids } } } }`;
    const query = `mutation ($ids: [Int!]) { updateShifts(where: ${where}, data: { name: "x" }) { count } }`;
    expect(await owner.data(query, { ids })).toEqual({ updateShifts: { count: 100 } });
  }
});

test('on sqlite, a large batch is checked against a compound key that holds a time', async () => {
  const data = Array.from({ length: 6000 }, (_, i) => ({ crew: 1, day: new Date(i * 3_600_000).toISOString() }));
  const query = 'mutation ($data: [TallyCreateInput!]!) { createTallies(data: $data) { count } }';
  await owners.sqlite.sql('INSERT INTO Tally VALUES (2, 0)');
  expect(await owners.sqlite.data(query, { data })).toEqual({ createTallies: { count: 6000 } });
  expect((await owners.sqlite(query, { data: [{ crew: 2, day: data[0].day }] })).code).toBe('CONFLICT');
});

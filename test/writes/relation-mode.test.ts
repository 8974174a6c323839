import { editFirstMigration, makeApp } from '../support/apps.js';
import { engines } from '../support/engines.js';
import { registerWithSql } from '../support/plain-sql.js';
import { startApp } from '../support/server.js';

const schema = `
  datasource db {
    provider     = "postgresql"
    relationMode = "prisma"
  }
  model Shelf {
    id     Int     @id
    books  Book[]
    labels Label[]
    signs  Sign[]
    notes  Note[] @ignore
    audits Audit[] @ignore
  }
  model Book {
    id       Int    @id
    shelfId  Int    @default(1)
    shelf    Shelf  @relation(fields: [shelfId], references: [id], onDelete: Cascade)
    sequelOf Int?
    first    Book?  @relation("series", fields: [sequelOf], references: [id], onDelete: Restrict, onUpdate: Restrict)
    sequels  Book[] @relation("series")
    loans    Loan[]
    tags     Tag[]
  }
  model Loan {
    id     Int  @id
    bookId Int
    book   Book @relation(fields: [bookId], references: [id], onDelete: Restrict, onUpdate: Restrict)
  }
  model Label {
    shelfId Int
    place   Int
    shelf   Shelf  @relation(fields: [shelfId], references: [id], onDelete: Cascade)
    scans   Scan[]
    @@id([shelfId, place])
  }
  model Scan {
    id      Int   @id
    shelfId Int @default(2)
    place   Int
    label   Label @relation(fields: [shelfId, place], references: [shelfId, place], onDelete: Cascade)
  }
  model Sign {
    id      Int    @id
    shelfId Int?
    shelf   Shelf? @relation(fields: [shelfId], references: [id])
  }
  model Note {
    id      Int   @id
    shelfId Int
    shelf   Shelf @relation(fields: [shelfId], references: [id], onDelete: Cascade)
  }
  model Audit {
    shelfId Int   @map("shelf_id")
    shelf   Shelf @relation(fields: [shelfId], references: [id])
    @@map("audits")
    @@ignore
  }
  model Desk {
    id      Int      @id
    lamps   Lamp[]   @ignore
    drawers Drawer[] @ignore
    chairs  Chair[]  @ignore
  }
  model Chair {
    id    Int    @id
    desks Desk[]
    @@ignore
  }
  model Lamp {
    id     Int   @id
    deskId Int?  @ignore
    desk   Desk? @relation(fields: [deskId], references: [id]) @ignore
  }
  model Drawer {
    id     Int   @id
    deskId Int
    desk   Desk  @relation(fields: [deskId], references: [id], onDelete: Cascade)
    pens   Pen[]
    @@ignore
  }
  model Pen {
    id       Int    @id
    drawerId Int
    drawer   Drawer @relation(fields: [drawerId], references: [id], onDelete: Cascade) @ignore
  }
  model Reader {
    name   String  @id
    visits Visit[]
  }
  model Visit {
    id     Int    @id
    name   String @db.Citext
    reader Reader @relation(fields: [name], references: [name], onDelete: Cascade)
  }
  model Tag {
    id    Int    @id
    books Book[]
  }`;

const TABLES = ['Shelf', 'Book', 'Loan', 'Label', 'Scan', 'Sign', 'Note', 'audits', 'Tag', '_BookToTag'];

let app;
beforeAll(async () => {
  const dir = await makeApp({ schema });
  editFirstMigration(dir, 'migrations', (sql) => `CREATE EXTENSION IF NOT EXISTS citext;\n${sql}`);
  editFirstMigration(dir, 'migrations-sqlite', (sql) => sql.replace(/"Visit" \([^;]*"name" TEXT/, '$& COLLATE NOCASE'));
  app = await startApp({ dir });
});
afterAll(() => app?.stop());

describe.each(engines)('relationMode = "prisma" on %s', (engine) => {
  let owner;
  beforeAll(async () => (owner = await registerWithSql(app, engine, engine)));
  beforeEach(() =>
    owner.sql(`${TABLES.map((table) => `DELETE FROM "${table}";`).join('')}
      INSERT INTO "Shelf" VALUES (1), (2); INSERT INTO "Book" VALUES (1, 1, NULL), (2, 1, 1), (3, 2, NULL);
      INSERT INTO "Label" VALUES (1, 7), (2, 7); INSERT INTO "Scan" VALUES (1, 1, 7), (2, 2, 7);
      INSERT INTO "Note" VALUES (1, 1); INSERT INTO audits VALUES (2);
      INSERT INTO "Sign" VALUES (1, 1); INSERT INTO "Tag" VALUES (1); INSERT INTO "_BookToTag" VALUES (1, 1), (3, 1)`),
  );

  async function contents() {
    const all = {};
    for (const table of TABLES) {
      all[table] = (await owner.sql(`SELECT * FROM "${table}" ORDER BY 1`))
        .map((row) => Object.values(row).join())
        .join(' ');
    }
    return all;
  }

  test('a delete cascades, also to rows that restrict only each other and to links, and sets null', async () => {
    expect(
      await owner.data('mutation { deleteShelves(where: { books: { some: { id: { equals: 1 } } } }) { count } }'),
    ).toEqual({ deleteShelves: { count: 1 } });
    expect(await contents()).toEqual({
      Shelf: '2',
      Book: '3,2,',
      Loan: '',
      Label: '2,7',
      Scan: '2,2,7',
      Sign: '1,',
      Note: '',
      audits: '2',
      Tag: '1',
      _BookToTag: '3,1',
    });
  });

  test('a changed key is carried to every row that holds it', async () => {
    await owner.data(
      'mutation { updateShelf(id: 1, data: { id: 9 }) { id } updateBook(id: 3, data: { id: 8 }) { id } }',
    );
    expect(await contents()).toMatchObject({
      Book: '1,9, 2,9,1 8,2,',
      Label: '2,7 9,7',
      Scan: '1,9,7 2,2,7',
      Sign: '1,9',
      Note: '1,9',
      _BookToTag: '1,1 8,1',
    });
  });

  test.each([
    'deleteBook(id: 2) { id }',
    'deleteShelf(id: 1) { id }',
    'deleteShelf(id: 2) { id }',
    'updateBook(id: 2, data: { id: 5 }) { id }',
    'createBook(data: { id: 4, shelfId: 5 }) { id }',
    'upsertBooks(data: [{ id: 3, sequelOf: 5 }]) { count }',
    'updateScans(where: { id: { gt: 0 } }, data: { place: 8 }) { count }',
    'createShelf(data: { id: 3, books: { create: [{ id: 4, sequelOf: 5 }] } }) { id }',
    'deleteLoan(id: 1) { id } deleteShelf(id: 1) { id } createBook(data: { id: 4 }) { id }',
  ])('%s is refused and changes nothing', async (fields) => {
    await owner.sql('INSERT INTO "Loan" VALUES (1, 2)');
    const before = await contents();
    expect((await owner(`mutation { ${fields} }`)).code).toBe('CONFLICT');
    expect(await contents()).toEqual(before);
  });

  test('a delete goes through ignored models and ignored keys', async () => {
    await owner.sql(`INSERT INTO "Desk" VALUES (1), (2); INSERT INTO "Lamp" VALUES (1, 1), (2, 2);
      INSERT INTO "Drawer" VALUES (5, 1), (6, 2); INSERT INTO "Pen" VALUES (1, 5), (2, 6);
      INSERT INTO "Chair" VALUES (7); INSERT INTO "_ChairToDesk" VALUES (7, 1), (7, 2)`);
    await owner.data('mutation { deleteDesk(id: 1) { id } }');
    expect(await owner.sql('SELECT * FROM "_ChairToDesk"')).toEqual([{ A: 7, B: 2 }]);
    expect(await owner.sql('SELECT "deskId" FROM "Lamp" ORDER BY id')).toEqual([{ deskId: null }, { deskId: 2 }]);
    expect(await owner.sql('SELECT id FROM "Drawer" UNION ALL SELECT id FROM "Pen"')).toEqual([{ id: 6 }, { id: 2 }]);
  });

  test('a default can be part of a foreign key', async () => {
    await owner.data('mutation { createScan(data: { id: 3, place: 7 }) { id } }');
    expect((await contents()).Scan).toBe('1,1,7 2,2,7 3,2,7');
  });

  test("a cascade leaves another parent's rows, although their column holds the two keys equal", async () => {
    await owner.sql(`INSERT INTO "Reader" VALUES ('bob'), ('BOB'); INSERT INTO "Visit" VALUES (1, 'bob'), (2, 'BOB')`);
    await owner.data(
      'mutation { deleteReader(name: "bob") { name } updateReader(name: "BOB", data: { name: "Rob" }) { name } }',
    );
    expect(await owner.sql('SELECT * FROM "Visit"')).toEqual([{ id: 2, name: 'Rob' }]);
  });

  test('a delete and a create at the same time leave no orphan', async () => {
    for (let id = 10; id < 30; id++) {
      await owner.sql(`INSERT INTO "Shelf" VALUES (${id})`);
      await Promise.all([
        owner(`mutation { createBook(data: { id: ${id}, shelfId: ${id} }) { id } }`),
        owner.data(`mutation { deleteShelf(id: ${id}) { id } }`),
      ]);
    }
    expect(await owner.sql('SELECT id FROM "Book" WHERE id >= 10')).toEqual([]);
  });
});

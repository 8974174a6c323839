import { setTimeout as sleep } from 'node:timers/promises';
import { makeApp } from '../support/apps.js';

const schema = `
model Author {
  id      Int      @id @default(autoincrement())
  email   String   @unique
  name    String   @default("Anon")
  bio     String?
  profile Profile?
  books   Book[]
  entries Entry[]
}

model Profile {
  id       Int     @id @default(autoincrement())
  site     String
  authorId Int?    @unique
  author   Author? @relation(fields: [authorId], references: [id])
}

model Book {
  id        Int       @id @default(autoincrement()) @map("book_id")
  title     String
  pages     Int       @default(100)
  loans     Int       @default(0)
  updatedAt DateTime  @updatedAt
  authorId  Int?      @map("author_id")
  author    Author?   @relation(fields: [authorId], references: [id])
  sequelId  Int?
  sequel    Book?     @relation("series", fields: [sequelId], references: [id])
  prequels  Book[]    @relation("series")
  chapters  Chapter[]
  genres    Genre[]

  @@map("Book shelf")
}

model Chapter {
  bookId Int
  number Int
  title  String @default("")
  book   Book   @relation(fields: [bookId], references: [id], onDelete: Cascade)

  @@id([bookId, number])
}

model Genre {
  name  String @id
  books Book[]
}

model Entry {
  id       String  @id @default(uuid())
  text     String
  authorId Int?
  author   Author? @relation(fields: [authorId], references: [id], onDelete: Cascade)
}

enum Mood {
  CALM
  WILD @map("wild one")
}

model Sample {
  id      BigInt    @id @default(autoincrement())
  text    String?
  float   Float?
  decimal Decimal?
  flag    Boolean?
  time    DateTime?
  json    Json?
  bytes   Bytes?
  mood    Mood?
}
`;

export const makeLibrary = (files = {}) => makeApp({ schema, files });

export const SAMPLE_FIELDS = 'id text float decimal flag time json bytes mood';
export const SAMPLE = {
  id: '9007199254740993',
  text: `Zoë's "100%" \\ 🙂`,
  float: 0.1,
  decimal: '1234567.89',
  flag: false,
  time: '2030-01-31T09:30:00.123Z',
  json: { a: [1, null, 'é'] },
  bytes: 'AP8Q',
  mood: 'WILD',
};

/** Deletes every row of a tenant, past the API. */
export function empty(app, { slug }) {
  return app.rowhouse.withTenant(slug, ({ db }) =>
    db.$transaction(async (tx) => {
      for (const model of ['entry', 'profile', 'book', 'genre', 'author', 'sample']) await tx[model].deleteMany();
    }),
  );
}

/** Runs a mutation that must succeed. Gives its data, and its statements other than those of the transaction itself. */
export async function traced(client, query, variables = {}) {
  const { data, errors, extensions } = await client(query, variables, { 'rowhouse-trace': 'sql' });
  expect(errors).toBeUndefined();
  const sql = extensions.sql.map((statement) => statement.sql).filter((text) => !/^(BEGIN|COMMIT)/.test(text));
  return { data, sql };
}

/** Resolves to the first truthy result of `check`. */
export async function until(check) {
  for (const deadline = Date.now() + 60_000; Date.now() < deadline; await sleep(10)) {
    const result = await check();
    if (result) return result;
  }
  throw new Error(`This never came true: ${check}`);
}

import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { makeApp, makeFolder, writeFiles } from '../support/apps.js';
import { createPostgresDatabase, postgresUrl } from '../support/engines.js';

const schema = `
  enum Side {
    DEBIT
    CREDIT
  }

  model Account {
    id      Int     @id @default(autoincrement())
    name    String  @unique
    entries Entry[]
    tags    Tag[]
  }

  model Tag {
    id       String    @id
    accounts Account[]
  }

  model Entry {
    id        Int       @id @default(autoincrement())
    token     String    @unique
    note      String?
    side      Side?
    amount    Decimal?
    big       BigInt?
    ratio     Float?
    at        DateTime?
    cleared   Boolean?
    data      Json?
    receipt   Bytes?
    accountId Int?
    account   Account?  @relation(fields: [accountId], references: [id], onDelete: Cascade)
    undoesId  Int?
    undoes    Entry?    @relation("undoing", fields: [undoesId], references: [id])
    undoneBy  Entry[]   @relation("undoing")
  }`;

/** `[name, placement]`. The name is for titles, where it also marks the tests that need PostgreSQL. */
export const placements = [
  ['SQLite file', 'file'],
  ['PostgreSQL database', 'database'],
  ['PostgreSQL schema', 'schema'],
];

/** An app with every scalar type, for both engines. */
export const makeLedger = (files) => makeApp({ schema, files });

/** A later release of an app, with `{ name: sql }` or `{ name: { sqlite, postgresql } }` as further migrations. */
export function releaseOf(dir, migrations) {
  const release = makeFolder();
  fs.cpSync(path.join(dir, 'prisma'), path.join(release, 'prisma'), { recursive: true });
  for (const [name, sql] of Object.entries(migrations)) {
    writeFiles(release, {
      [`prisma/migrations/${name}/migration.sql`]: sql.postgresql ?? sql,
      [`prisma/migrations-sqlite/${name}/migration.sql`]: sql.sqlite ?? sql,
    });
  }
  return release;
}

let shared;

/** A connection string for a placement that does not exist yet. */
export async function newUrl(placement) {
  const name = `t_${randomUUID().replaceAll('-', '')}`;
  if (placement === 'file') return `file:${name}.db`;
  if (placement === 'schema') return `${await (shared ??= createPostgresDatabase())}?schema=${name}`;
  return Object.assign(new URL(postgresUrl), { pathname: `/${name}` }).href;
}

export const ADD = 'mutation ($token: String!) { createEntry(data: { token: $token }) { id } }';

/** Every entry's token, in order. */
export async function tokensOf(client) {
  const tokens = [];
  for (let after = null, more = true; more;) {
    const { entries } = await client.data(
      'query ($after: String) { entries(first: 1000, after: $after) { nodes { token } pageInfo { hasNextPage endCursor } } }',
      { after },
    );
    tokens.push(...entries.nodes.map(({ token }) => token));
    ({ hasNextPage: more, endCursor: after } = entries.pageInfo);
  }
  return tokens.sort();
}

/** Resolves to the first truthy value of `look`. */
export async function until(look) {
  for (const deadline = Date.now() + 60_000; Date.now() < deadline; await new Promise((wake) => setTimeout(wake, 15))) {
    const found = await look();
    if (found) return found;
  }
  throw new Error(`It never came true: ${look}`);
}

/** Writes and reads until `stop`. `faults` holds each failed read, and each refusal that is not a retryable 503. */
export function keepBusy(client, { writers = 2, pause = 10 } = {}) {
  const load = { acknowledged: [], refused: [], faults: [], stop };
  let running = true;
  async function repeat(action) {
    while (running) {
      await action();
      await new Promise((wake) => setTimeout(wake, pause));
    }
  }
  async function write() {
    const token = randomUUID();
    const { errors, status, headers, text } = await client(ADD, { token });
    if (!errors) load.acknowledged.push(token);
    else if (status === 503 && headers['retry-after']) load.refused.push(token);
    else load.faults.push(`write: ${text}`);
  }
  async function read() {
    const { errors, text } = await client('{ entries(first: 1) { nodes { id } } }');
    if (errors) load.faults.push(`read: ${text}`);
  }
  const loops = [read, ...Array(writers).fill(write)].map(repeat);
  async function stop() {
    running = false;
    await Promise.all(loops);
  }
  /** Resolves once more writes have been acknowledged than could have been in flight. */
  load.wrote = (from = load.acknowledged.length) => until(() => load.acknowledged.length > from + writers);
  return load;
}

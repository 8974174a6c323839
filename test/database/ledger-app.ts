import { makeApp } from '../support/apps.js';
import { startApp } from '../support/server.js';

const schema = `
  model Account {
    id      Int     @id @default(autoincrement())
    name    String  @unique
    balance Int     @default(0)
    entries Entry[]
  }

  model Entry {
    id        Int      @id @default(autoincrement())
    ref       String   @unique
    amount    Decimal  @default(0)
    at        DateTime @default(now())
    accountId Int
    account   Account  @relation(fields: [accountId], references: [id])
  }
`;

export const placements = ['sqlite', 'postgresql', 'postgresql-schema'];

/** A small app whose tenants are used through sessions, with no GraphQL. */
export async function startLedger(engine, env = {}) {
  const app = await startApp({ dir: await makeApp({ schema }), engine, env });

  /** `tenant(work)` runs `work` in a new session. */
  async function addTenant(slug) {
    await app.register(slug);
    const record = await app.fleet.catalog.directory.bySlug(slug);
    const run = (work) => app.fleet.runAsSystem(record, (_context, session) => work(session));
    const names = async () =>
      (await run(({ db }) => db.account.findMany({ orderBy: { name: 'asc' } }))).map(({ name }) => name);
    return Object.assign(run, { record, names });
  }

  return { ...app, addTenant, databases: app.fleet.databases };
}

/** A promise that the test settles. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return Object.assign(opened, { open });
}

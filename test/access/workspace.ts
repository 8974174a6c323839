import { makeApp } from '../support/apps.js';

/** Every kind of relation and of `onDelete`. A row's `zone` decides what the role `member` may do to it. */
const schema = `
model Team {
  id       Int       @id
  zone     String
  name     String
  rank     Int?
  notes    Json?
  projects Project[]
  seats    Seat[]
}

model Project {
  id       Int       @id
  zone     String
  name     String
  rank     Int?
  notes    Json?
  budget   Int?
  teamId   Int?
  team     Team?     @relation(fields: [teamId], references: [id], onDelete: SetNull)
  parentId Int?
  parent   Project?  @relation("tree", fields: [parentId], references: [id], onDelete: SetNull)
  children Project[] @relation("tree")
  tasks    Task[]
  labels   Label[]
  charter  Charter?
}

model Task {
  id        Int     @id
  zone      String
  name      String
  rank      Int?
  notes     Json?
  projectId Int
  project   Project @relation(fields: [projectId], references: [id], onDelete: Cascade)
}

model Label {
  id       Int       @id
  zone     String
  name     String
  rank     Int?
  notes    Json?
  code     String?   @unique
  projects Project[]
}

model Charter {
  id        Int      @id
  zone      String
  name      String
  rank      Int?
  notes     Json?
  projectId Int?     @unique
  project   Project? @relation(fields: [projectId], references: [id], onDelete: SetNull)
}

model Seat {
  teamId Int
  number Int
  zone   String
  name   String
  rank   Int?
  notes  Json?
  team   Team   @relation(fields: [teamId], references: [id], onDelete: Restrict)

  @@id([teamId, number])
}
`;

export const makeWorkspace = () => makeApp({ schema });

export const MODELS = ['Team', 'Project', 'Task', 'Label', 'Charter', 'Seat'];

const mine = () => ({ zone: 'mine' });
const zoned = { read: () => ({ zone: { in: ['mine', 'shared'] } }), create: mine, update: mine, delete: mine };

/** Reads the zones `mine` and `shared`, writes only `mine`, and cannot see `hidden`. */
export const member = Object.fromEntries(MODELS.map((model) => [model, zoned]));

/** Runs `work` with a session on a tenant's database, past the API and its rules. */
export async function inDatabase(app, slug, work) {
  const session = app.fleet.databases.session(await app.fleet.catalog.directory.bySlug(slug));
  try {
    return await work(session);
  } finally {
    await session.close();
  }
}

/** Replaces all of a tenant's rows. `links` pairs a label's id with a project's. */
export function fill(app, slug, { links = [], ...rows }) {
  return inDatabase(app, slug, (session) =>
    session.unit(async () => {
      for (const model of MODELS.toReversed()) await session.execute(`DELETE FROM "${model}"`);
      for (const model of MODELS) {
        if (rows[model]?.length) await session.db[model.toLowerCase()].createMany({ data: rows[model] });
      }
      if (links.length > 0) {
        await session.execute(`INSERT INTO "_LabelToProject" VALUES ${links.map((pair) => `(${pair})`).join()}`);
      }
    }),
  );
}

/** All of a tenant's rows in key order, in the form that `fill` takes. */
export function dump(app, slug) {
  return inDatabase(app, slug, async (session) => {
    const rows = {};
    for (const model of MODELS) {
      const found = await session.rows(`SELECT * FROM "${model}" ORDER BY 1, 2`);
      rows[model] = found.map((row) => ({ ...row }));
    }
    const links = await session.rows('SELECT "A", "B" FROM "_LabelToProject" ORDER BY 1, 2');
    return { ...rows, links: Array.from(links, ({ A, B }) => [A, B]) };
  });
}

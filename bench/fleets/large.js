// The app of 50 connected models and 160 migrations, and requests to it with their right answers.
import { writeLargeApp } from '../../test/support/large-app.js';

const OFFICES = [1, 2, 3].map((n) => ({ code: `office-${n}`, name: `Office ${n}` }));

export const largeApp = {
  name: 'large',
  role: 'owner',
  write: (dir) => writeLargeApp(dir),
  seed: (db) => db.office.createMany({ data: OFFICES.map((office) => ({ ...office, parentId: 1 })) }),
  sign: (slug) => `UPDATE "Organization" SET name = '${slug}'`,
  touchedTables: ['Organization', 'Office'],
};

export const headOffice = ({ slug }) => ({
  query: 'query HeadOffice { organization(id: 1) { code name officeChildren { nodes { code name } } } }',
  data: { organization: { code: 'hq', name: slug, officeChildren: { nodes: OFFICES } } },
});

export const annotate = ({ slug }) => ({
  query: 'mutation Annotate($notes: String!) { updateOrganization(id: 1, data: { notes: $notes }) { name notes } }',
  variables: { notes: 'Visited' },
  data: { updateOrganization: { name: slug, notes: 'Visited' } },
});

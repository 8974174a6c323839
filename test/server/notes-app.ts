import { setTimeout as sleep } from 'node:timers/promises';
import { makeApp } from '../support/apps.js';

const schema = `
model Note {
  id    Int     @id @default(autoincrement())
  title String  @unique
  body  String?
}
`;

/** The one small app that the server's tests share. */
export const notesApp = (files) => makeApp({ schema, files });

export const COUNT = '{ notes { totalCount } }';
export const CREATE = 'mutation ($title: String!) { createNote(data: { title: $title }) { id title } }';

export async function titlesOf(client) {
  const { notes } = await client.data('{ notes(first: 1000) { nodes { title } } }');
  return notes.nodes.map(({ title }) => title);
}

export async function until(condition) {
  while (!(await condition())) await sleep(10);
}

/** A promise that resolvers wait on until a test opens it. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  const state = { open, arrived: 0, pass: () => (state.arrived++, opened) };
  return state;
}

export function configure(app, slug, settings) {
  return app.admin.data(
    'mutation ($slug: String!, $settings: JSON!) { updateTenantSettings(slug: $slug, settings: $settings) { slug } }',
    { slug, settings },
  );
}

import { makeEnv, serve } from '../support/process.js';
import { makeLibrary, until } from '../writes/library-app.js';
import { connectLive } from '../writes/live-client.js';

test('a subscriber on one process hears every write on another, in order, and is let go on SIGTERM', async () => {
  const dir = await makeLibrary();
  const env = await makeEnv({ engine: 'postgresql', catalog: 'postgresql' });
  const writing = await serve(dir, env);
  const watching = await serve(dir, env);
  const owner = await writing.register('acme');
  const add = (title) => owner.data(`mutation { createBook(data: { title: "${title}" }) { id } }`);

  const books = await connectLive(watching, owner).watch('bookChanged { node { title } }');
  await until(() => add('probe').then(() => books.results.length > 0));
  const titles = Array.from({ length: 50 }, (_, index) => `t${index}`);
  for (const title of titles) await add(title);
  expect(await writing.stop()).toEqual([0, null]);

  const heard = () => books.results.map(({ data }) => data.bookChanged.node.title).filter((title) => title !== 'probe');
  await until(() => heard().length >= titles.length);
  expect(heard()).toEqual(titles);
  expect(await watching.stop()).toEqual([0, null]);
  expect(await books.end()).toBe(1001);
});

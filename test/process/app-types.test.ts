import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../../src/project/package-root.js';
import { copyFixture } from '../support/apps.js';
import { cli } from '../support/process.js';

const rightUse = `
import { defineConfig, type Context } from 'rowhouse';

declare module 'rowhouse' {
  interface Services { greeter: { greet(name: string): string } }
  interface Events { published: { postId: number } }
  interface TenantSettings { currency: string }
}

export default defineConfig({
  services: { greeter: ({ tenant }) => ({ greet: (name) => name + tenant.settings.currency }) },
  events: { published: ({ postId }, { db }) => db.post.findUnique({ where: { id: postId } }) },
  models: {
    Post: {
      readOnly: ['author', 'title'],
      filters: { by: { type: 'String', where: (email: string) => ({ author: { email } }) } },
      computed: { loud: { type: 'String', needs: ['title'], resolve: (post) => post.title.toUpperCase() } },
      validate: ({ title }) => ({ title: title?.trim() === '' && 'is blank' }),
    },
  },
  access: {
    reader: { Person: { read: ({ caller }) => ({ email: caller.email }) }, order_item: { read: true }, $call: ['a'] },
  },
});

export async function use({ db, loaders, services, publish }: Context) {
  const { author } = await db.post.findFirstOrThrow({ include: { author: true } });
  const [count] = await db.$transaction([db.post.count()]);
  const nested = await db.$transaction((tx) => tx.post.count());
  const member = await loaders.membership.load({ personId: author.id, teamId: count + nested });
  const posts = await loaders.post.manyBy('authorId').load(author.id);
  const country = await loaders.country.load('NL');
  const mood: 'HAPPY' | 'SAD' | 'CURIOUS' | undefined = member?.mood;
  publish('published', { postId: posts.length });
  return [mood, services.greeter.greet(country?.motto ?? author.name)];
}
`;

const wrongUses = {
  'an unknown model': 'db.pots.findMany()',
  'an unknown field': 'db.post.findMany({ where: { titel: "a" } })',
  'a value of the wrong type': 'db.post.create({ data: { title: 1, authorId: 1 } })',
  'an ignored field': 'db.person.findMany({ select: { faxNumber: true } })',
  'a write to a view': 'db.moodCount.deleteMany()',
  "closing Rowhouse's connections": 'db.$disconnect()',
  'an unknown loader': 'loaders.pots.load(1)',
  'a key of the wrong type': 'loaders.post.load("1")',
  'half of a composite key': 'loaders.membership.load({ personId: 1 })',
  'loading by an unknown field': 'loaders.post.manyBy("writerId")',
  'an unknown field of a loaded row': 'loaders.post.load(1).then((post) => post?.titel)',
  'a wrong event payload': 'publish("published", { postId: "1" })',
  'a resolver that misuses db': 'defineConfig({ resolvers: { Query: { a: (_, __, { db }) => db.pots } } })',
  'an unknown option': 'defineConfig({ acess: {} })',
  'options for an unknown model': 'defineConfig({ models: { Pots: {} } })',
  'an unknown read-only field': 'defineConfig({ models: { Post: { readOnly: ["titel"] } } })',
  'a computed field that needs an unknown one':
    'defineConfig({ models: { Post: { computed: { a: { type: "Int", needs: ["titel"], resolve: () => 1 } } } } })',
  'a rule for an unknown model': 'defineConfig({ access: { reader: { Pots: { read: true } } } })',
  'a rule on an unknown field': 'defineConfig({ access: { reader: { Post: { read: () => ({ titel: "a" }) } } } })',
  'a list in place of rules': 'defineConfig({ access: { reader: { Post: ["read"] } } })',
};

const preamble = `import { defineConfig, type Context } from 'rowhouse';
declare const { db, loaders, publish }: Context;
`;

let errors;
beforeAll(async () => {
  const dir = copyFixture('every-feature', {
    'package.json': '{ "type": "module" }',
    'tsconfig.json': JSON.stringify({
      compilerOptions: { strict: true, module: 'nodenext', skipLibCheck: true, noEmit: true },
      exclude: ['prisma.config.ts'],
    }),
    'rowhouse.config.ts': rightUse,
    'wrong.ts': preamble + Object.values(wrongUses).join(';\n'),
  });
  fs.mkdirSync(path.join(dir, 'node_modules'));
  fs.symlinkSync(packageRoot, path.join(dir, 'node_modules/rowhouse'));
  expect((await cli(dir, ['generate'])).stderr).toBe('');

  const tsc = path.join(packageRoot, 'node_modules/typescript/bin/tsc');
  const { stdout } = spawnSync(process.execPath, [tsc, '--pretty', 'false'], { cwd: dir, encoding: 'utf8' });
  errors = stdout.match(/^\S.*/gm) ?? [];
});

const firstLine = preamble.split('\n').length;
const lineOf = (error) => Number(/^wrong\.ts\((\d+),/.exec(error)?.[1] ?? 0);

test("tsc accepts right use of the app's types", () => {
  expect(errors.filter((error) => lineOf(error) < firstLine)).toEqual([]);
});

test.each(Object.keys(wrongUses).map((name, index) => [name, firstLine + index]))('tsc rejects %s', (_, line) => {
  expect(errors.map(lineOf)).toContain(line);
});

import fs from 'node:fs';
import path from 'node:path';
import { loadProject } from '../../src/project/load-project.js';
import { copyFixture } from '../support/apps.js';

let dir, project;
beforeAll(async () => {
  dir = copyFixture('every-feature');
  project = await loadProject(dir);
});

const model = (name) => project.models.get(name);
const names = (items) => items.map(({ name }) => name);

function relation(modelName, name) {
  const { from, to, target, opposite, ...rest } = model(modelName).relations.get(name);
  return { ...rest, from: names(from), to: names(to), target: target.name, opposite: opposite?.name };
}

test('a Prisma 5 schema in several files loads with no DATABASE_URL, and none of its generators runs', () => {
  expect([...project.providers.keys()]).toEqual(['postgresql']);
  expect(project.providers.get('postgresql').migrations).toHaveLength(5);
  expect(fs.readdirSync(dir, { recursive: true }).sort()).toEqual(
    fs.readdirSync(path.resolve('test/fixtures/every-feature'), { recursive: true }).sort(),
  );
});

test('tables, columns and enum values keep their database names', () => {
  expect(model('Person')).toMatchObject({ table: 'people', delegate: 'person' });
  expect(model('Person').fields.get('name').column).toBe('full name');
  expect(project.enums.get('Mood')).toMatchObject({
    dbName: 'mood',
    values: [{ dbName: 'happy' }, { dbName: 'very sad' }, { name: 'CURIOUS', dbName: 'CURIOUS' }],
  });
});

test('fields have their type, native type and default', () => {
  expect(model('Native').fields.get('decimal').nativeType).toEqual({ name: 'Decimal', args: ['10', '2'] });
  expect(model('Bag').fields.get('moods')).toMatchObject({ type: 'Enum', list: true, enum: { name: 'Mood' } });
  expect(model('Native').fields.get('id')).toMatchObject({ databaseDefault: true, autoincrement: false });
  expect(model('Preset').fields.get('updatedAt')).toMatchObject({ hasDefault: true, databaseDefault: false });
});

test('doc comments become descriptions, and @hidden is a mark', () => {
  expect(model('Person').description).toBe('Someone who writes.\nOr edits.');
  expect(project.enums.get('Mood').values[0].description).toBe('All is well.');
  expect(model('Person').fields.get('passwordHash')).toMatchObject({ hidden: true, description: undefined });
  expect(model('Secret')).toMatchObject({ hidden: true, description: "Only the app's own code sees these." });
});

test.each([
  ['Post', 'id', ['id'], ['id', 'byline']],
  ['Membership', 'member', ['personId', 'teamId'], ['member']],
  ['Country', 'code', ['code'], ['code', 'motto']],
  ['Shift', 'personId_teamId_day', ['personId', 'teamId', 'day'], ['personId_teamId_day']],
])('the key of %s is %s', (name, key, fields, uniques) => {
  expect([model(name).key.name, names(model(name).key.fields), names(model(name).uniques)]).toEqual([
    key,
    fields,
    uniques,
  ]);
});

test('views are read only, with or without a key', () => {
  expect(model('AuthorSummary')).toMatchObject({ view: true, creatable: false, key: { name: 'personId' } });
  expect(model('MoodCount')).toMatchObject({ view: true, key: undefined });
});

test('several relations between two models each find their own other side', () => {
  expect(relation('Person', 'written')).toMatchObject({ to: ['authorId'], opposite: 'author', onDelete: 'Restrict' });
  expect(relation('Person', 'edited')).toMatchObject({ to: ['editorId'], opposite: 'editor', onDelete: 'SetNull' });
  expect(relation('Person', 'mentor')).toMatchObject({ holdsKey: true, from: ['mentorId'], opposite: 'mentees' });
  expect(relation('Membership', 'shifts')).toMatchObject({ from: ['personId', 'teamId'], holdsKey: false });
});

test('an implicit many to many names its table and columns', () => {
  expect(relation('Post', 'labels')).toMatchObject({
    to: ['name'],
    link: { table: '_LabelToPost', from: 'B', to: 'A' },
  });
  expect(relation('Person', 'followers').link).toMatchObject({ table: '_follows', from: 'A', to: 'B' });
  expect(relation('Person', 'following').link).toMatchObject({ table: '_follows', from: 'B', to: 'A' });
});

test('what is marked @ignore is absent, but the other side of an ignored relation works', () => {
  expect(project.models.has('LegacyLog')).toBe(false);
  expect(model('Person').fields.has('faxNumber')).toBe(false);
  expect(model('Note').relations.size).toBe(0);
  expect(relation('Person', 'notes')).toMatchObject({ to: ['personId'], opposite: undefined, onDelete: 'Cascade' });
});

test('what Prisma cannot serve is reported', () => {
  expect([model('Place').creatable, model('Region').creatable]).toEqual([true, false]);
  expect(project.notices).toEqual([
    expect.stringMatching(/^Place\.position is not in the API/),
    expect.stringMatching(/^Region\.bounds is not in the API/),
    expect.stringMatching(/^Region rows cannot be created/),
  ]);
});

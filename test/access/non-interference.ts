// Two tenants differ only in rows that `member` cannot read, so whatever it asks, both must answer alike.
import { startApp } from '../support/server.js';
import { isList, RandomCases, RELATIONS } from './random-cases.js';
import { dump, fill, makeWorkspace, member, MODELS } from './workspace.js';

const QUERIES = 25;
const WALKS = 4;
const MUTATIONS = 40;

const isHidden = ({ zone }) => zone === 'hidden';
const rowsIn = (rows, wanted) => MODELS.map((model) => rows[model].filter(wanted));

/** The links that have a hidden end. A link goes with its rows, so only those whose rows `other` has too. */
function hiddenLinks({ links }, other) {
  return links.filter(([label, project]) => {
    const ends = [other.Label.find(({ id }) => id === label), other.Project.find(({ id }) => id === project)];
    return ends.every(Boolean) && ends.some(isHidden);
  });
}

/** The rules of `member` in other words, which look through a relation at rows that the caller cannot read. */
const roundabout = Object.fromEntries(
  MODELS.map((model) => {
    const [name] = Object.keys(RELATIONS[model]);
    const some = { zone: 'hidden' };
    const [has, lacks] = isList(name) ? [{ some }, { none: some }] : [{ is: some }, { isNot: some }];
    const reword = (rule) => () => ({ OR: [has, lacks].map((side) => ({ ...rule(), [name]: side })) });
    return [model, Object.fromEntries(Object.entries(member[model]).map(([action, rule]) => [action, reword(rule)]))];
  }),
);

/**
 * The two ways in which the database's own constraints can tell of a hidden row. docs/reference/security.md states
 * both.
 */
function isConstraint(operation, { errors }) {
  const refusal = operation.startsWith('mutation { delete')
    ? /^Deleting this \w+ would|cannot be deleted while/
    : /Another \w+ has the same/;
  return refusal.test(errors?.[0].message);
}

/** Declares a test for each seed. Even seeds are asked as `member`, and odd ones as `roundabout`. */
export function testNonInterference(engine, seeds) {
  let app, callers;
  const callersAs = {};
  const both = (work) => Promise.all(callers.map(work));
  const seen = { rows: 0, cursors: 0, written: 0, refused: 0, excused: 0 };

  beforeAll(async () => {
    app = await startApp({
      dir: await makeWorkspace(),
      engine,
      config: { access: { member, roundabout }, limits: { cost: 1e9 } },
    });
    const owners = await Promise.all(['full', 'sparse'].map((slug) => app.register(slug)));
    for (const role of ['member', 'roundabout']) callersAs[role] = await Promise.all(owners.map(({ as }) => as(role)));
  });
  afterAll(() => app?.stop());

  async function ask(operation, variables) {
    const answers = await both((caller) => caller(operation, variables));
    for (const { status, code, text } of answers) {
      if (status !== 200 || code === 'INTERNAL_SERVER_ERROR') throw new Error(`${operation}\n${text}`);
    }
    return answers;
  }

  /** The operation is in what is compared so that a failure shows it. */
  const expectSame = (operation, [one, other]) => expect([operation, one]).toEqual([operation, other]);
  const bodyOf = ({ text }) => JSON.parse(text);

  test.each(seeds)('learns nothing of hidden rows, and changes none (seed %d)', async (seed) => {
    callers = callersAs[seed % 2 === 0 ? 'member' : 'roundabout'];
    const cases = new RandomCases(seed);
    const worlds = cases.worlds();
    const reset = async () => {
      await both(({ slug }, index) => fill(app, slug, worlds[index]));
      return both(({ slug }) => dump(app, slug));
    };
    let before = await reset();

    for (let count = 0; count < QUERIES; count++) {
      const query = cases.query();
      const answers = await ask(query);
      expectSame(query, [answers[0].errors, undefined]);
      expectSame(query, answers.map(bodyOf));
      expectSame(query, [answers[0].text.includes('"hidden"'), false]);
      seen.rows += answers[0].text.split('"zone"').length - 1;
    }

    for (let count = 0; count < WALKS; count++) {
      const query = cases.walk();
      let cursor = null;
      do {
        const answers = await ask(query, { cursor });
        expectSame(query, answers.map(bodyOf));
        if (cursor) seen.cursors++;
        ({ cursor } = answers[0].data.list.pageInfo);
      } while (cursor);
    }

    for (let count = 0; count < MUTATIONS; count++) {
      const mutation = cases.mutation();
      const answers = await ask(mutation);
      const after = await both(({ slug }) => dump(app, slug));

      after.forEach((rows, index) => {
        if (answers[index].errors) return expectSame(mutation, [rows, before[index]]);
        expectSame(
          mutation,
          [rows, before[index]].map((each) => rowsIn(each, ({ zone }) => zone !== 'mine')),
        );
        expectSame(mutation, [hiddenLinks(rows, before[index]), hiddenLinks(before[index], rows)]);
      });

      const differ = answers[0].text !== answers[1].text;
      if (differ && answers.some((answer) => isConstraint(mutation, answer))) {
        seen.excused++;
        before = await reset();
        continue;
      }
      expectSame(mutation, answers.map(bodyOf));
      expectSame(
        mutation,
        after.map((rows) => rowsIn(rows, (row) => !isHidden(row))),
      );
      seen[answers[0].errors ? 'refused' : 'written']++;
      before = after;
    }
  });

  test('met enough rows, writes and refusals for that to mean something', () => {
    expect(seen.rows).toBeGreaterThan(seeds.length * QUERIES);
    expect(seen.cursors).toBeGreaterThan(seeds.length * WALKS);
    expect(Math.min(seen.written, seen.refused)).toBeGreaterThan((seeds.length * MUTATIONS) / 5);
    expect(seen.excused).toBeLessThan((seeds.length * MUTATIONS) / 7);
  });
}

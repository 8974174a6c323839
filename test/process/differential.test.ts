// Gives random schemas, rows, rules and requests to Rowhouse and to an in-memory model, and requires the same results.
// Set DIFFERENTIAL_SEEDS=3,4,5 and DIFFERENTIAL_QUERIES=1000 for a longer search.
import { jest } from '@jest/globals';
import { engines } from '../support/engines.js';
import { until } from '../writes/library-app.js';
import { connectLive } from '../writes/live-client.js';
import { KINDS } from '../api/column-kinds.js';
import { memoryModel, withoutRules } from '../api/memory-model.js';
import { isShowable, isWritable, microsecondsOf, show } from '../api/memory-values.js';
import { memoryWrites } from '../api/memory-writes.js';
import { SQLITE_TIMES } from '../api/plain-sql.js';
import {
  everyCondition,
  fieldWhere,
  isText,
  longList,
  LONG_LIST,
  randomKey,
  randomMode,
  randomRules,
  randomWhere,
  selectiveWhere,
} from '../api/random-filters.js';
import { isSortable, listsIn, literal, ORDERS, printQuery, randomOrder, randomQuery } from '../api/random-queries.js';
import { startRandomTenant } from '../api/random-tenant.js';
import { randomness } from '../api/randomness.js';
import { createTally } from '../api/tally.js';

const SEEDS = (process.env.DIFFERENTIAL_SEEDS ?? '1').split(',').map(Number);
const ROUNDS = Number(process.env.DIFFERENTIAL_QUERIES ?? 60);
const LONGEST_LIST = 50_000;
const APPS = SEEDS.flatMap((seed) => engines.map((engine) => [seed, engine]));

jest.setTimeout(120_000 + ROUNDS * 1000);

const numbers = (rows) => rows.map(({ n }) => n).sort((a, b) => a - b);

/** For a failure's message, with long lists cut short. */
const describeValue = (value) =>
  JSON.stringify(value, (_, each) =>
    each?.length >= LONG_LIST && Array.isArray(each) ? [each[0], `${each.length} in all`, each.at(-1)] : each,
  );

describe.each(APPS)('the random app of seed %i on %s', (seed, engine) => {
  const kinds = Object.keys(KINDS[engine]);
  let tenant, models, columns, random, tally;

  beforeAll(async () => {
    tenant = await startRandomTenant(engine, seed);
    await tenant.storeRows();
    ({ models } = tenant);
    columns = models.flatMap((model) => [...model.key, ...model.own].map((field) => ({ model, field })));
  });
  afterAll(() => tenant?.stop());
  beforeEach(async () => {
    random = randomness(seed + 1000);
    tally = createTally();
    Object.assign(tenant.rules, { read: {}, write: {} });
    await tenant.sql.restore();
  });

  /** The `n` of the rows that a member reads with each `where`, or the error. */
  async function read({ name, one }, wheres) {
    const found = [];
    const text = `query ($where: ${name}WhereInput) { list: ${one}s(where: $where) { nodes { n } } }`;
    for (const where of wheres) {
      const { data, errors } = await tenant.member(text, { where });
      found.push(errors?.[0].message ?? numbers(data.list.nodes));
    }
    return found;
  }

  /**
   * A line for each `where` whose result is not the model's, so that one failure can list them all. A `where` is
   * counted if it rules out some row, and keeps more than the `given` rows that it was made to keep.
   */
  function disagreements(model, wheres, results, given = 0) {
    const memory = memoryModel(tenant.rules.read);
    const rules = describeValue(tenant.rules.read);
    return wheres.flatMap((where, i) => {
      const expected = numbers(memory.find(model, where));
      if (expected.length > given && expected.length < model.rows.length) tally.addWhere(model, where);
      return String(results[i]) === String(expected)
        ? []
        : `${model.name} ${describeValue(where)} gave [${results[i]}], not [${expected}], under ${rules}`;
    });
  }

  test('a stored value is shown alike whoever wrote it, and one that cannot be shown is an error', async () => {
    for (const { model, field } of columns) {
      const select = (rows) =>
        tenant.owner(
          `{ list: ${model.one}s(where: { n: { in: [${numbers(rows)}] } }, orderBy: [{ n: asc }]) { nodes { ${field.name} } } }`,
        );
      const showable = model.rows.filter((row) => isShowable(field, row[field.name]));
      const nodes = showable.map((row) => ({ [field.name]: show(field, row[field.name]) }));
      const { data, errors } = await select(showable);
      expect({ data, errors }).toEqual({ data: { list: { nodes } } });

      for (const row of model.rows.filter((each) => !showable.includes(each))) {
        const answer = await select([row]);
        const failed = answer.errors?.map(({ path, extensions }) => [path[3], extensions.code]);
        expect(failed).toEqual([[field.name, 'UNREPRESENTABLE_VALUE']]);
        tally.add('unshowable');
      }
    }
    tally.expectReached(['unshowable'], 2);
    tenant.stored.expectReached(['db', 'api', ...(engine === 'sqlite' ? Object.keys(SQLITE_TIMES) : [])], 2);
  });

  test('a value that a create or an update takes is read back unchanged', async () => {
    for (const { name, one, key, own, relations, rows } of models) {
      const pools = own.map((field) => field.values.filter((value) => isWritable(field, value)));
      const length = Math.max(...pools.map((pool) => pool.length));
      const named = (fields, valueOf) => Object.fromEntries(fields.map((field, f) => [field.name, valueOf(field, f)]));
      const dataAt = (i) => named(own, (_, f) => pools[f][i % pools[f].length]);
      const keys = Array.from({ length }, (_, i) => named(key, (field) => field.filler(100 + i)));
      const foreignKeys = relations.flatMap(({ side, kind, from }) => (side === 0 && kind === 'required' ? from : []));
      const parents = named(foreignKeys, (field) => show(field, rows[0][field.name]));

      async function expectStored(shift) {
        const { list } = await tenant.owner.data(
          `{ list: ${one}s(where: { n: { gte: 100 } }, orderBy: [{ n: asc }]) { nodes { ${own.map((field) => field.name)} } } }`,
        );
        expect(list.nodes).toEqual(
          keys.map((_, i) => named(own, (field) => show(field, dataAt(i + shift)[field.name]))),
        );
      }

      await tenant.owner.data(`mutation ($data: [${name}CreateInput!]!) { create${name}s(data: $data) { count } }`, {
        data: keys.map((each, i) => ({ ...each, ...parents, ...dataAt(i), n: 100 + i, mark: 0 })),
      });
      await expectStored(0);

      const variables = keys.map((_, i) => `$d${i}: ${name}UpdateInput!`);
      const updates = keys.map((each, i) => `u${i}: update${name}(${literal(each).slice(1, -1)}, data: $d${i}) { n }`);
      await tenant.owner.data(
        `mutation (${variables}) { ${updates} }`,
        Object.fromEntries(keys.map((_, i) => [`d${i}`, dataAt(i + 1)])),
      );
      await expectStored(1);
      own.forEach((field, f) => pools[f].forEach(() => tally.add(field.kind)));
    }
    tally.expectReached(kinds, 2);
  });

  test('each condition on each kind of column finds the rows that the model does', async () => {
    const wrong = [];
    for (const model of models) {
      const wheres = everyCondition(random, model);
      wrong.push(...disagreements(model, wheres, await read(model, wheres)));
    }
    expect(wrong).toEqual([]);
    tally.expectReached(kinds, 4);
    tally.expectReached(['long list', 'negated long list']);
  });

  /** The API's cursors must be in the model's order. */
  async function addCursors(query, memory) {
    for (const list of [...listsIn(query)].filter(({ cursors }) => cursors.length > 0)) {
      const text = `{ list: ${list.model.one}s(orderBy: ${literal(list.args.orderBy)}) { edges { cursor } } }`;
      const { edges } = (await tenant.member.data(text)).list;
      const rows = memory.sorted(list.model, list.args.orderBy);
      for (const end of rows.length > 0 ? list.cursors : []) {
        const at = random.below(rows.length);
        list.ends[end] = rows[at];
        list.args[end] = edges[at].cursor;
      }
    }
  }

  test('random queries under random rules are answered as the model does, with and without resolvers', async () => {
    for (let i = 0; i < ROUNDS; i++) {
      tenant.rules.read = randomRules(random, i % 2 === 0 ? [] : random.some(models, 3));
      const memory = memoryModel(tenant.rules.read);
      const query = randomQuery(random, models);
      await addCursors(query, memory);
      const request = printQuery(query);
      const asked = `${request.text} ${describeValue(request.variables)} under ${describeValue(tenant.rules.read)}`;

      const expected = { data: { root: memory.answer(query) } };
      for (const way of ['direct', 'resolvers'])
        expect({ asked, way, ...(await tenant.ask(way, 'member', request)) }).toEqual({ asked, way, ...expected });
      const forGuest = await tenant.ask('direct', 'guest', request);
      expect({ asked, ...(await tenant.ask('resolvers', 'guest', request)) }).toEqual({ asked, ...forGuest });
      if (expected.data.root?.nodes?.length > 0) tally.add('rows');
      if (forGuest.errors) tally.add('refusals');
    }
    tally.expectReached(['rows'], ROUNDS / 5);
    tally.expectReached(['refusals'], ROUNDS / 10);
  });

  test('paging by cursor visits each row once and in order, sorted by any kind of column', async () => {
    for (const { model, field } of columns.filter(({ field }) => isSortable(field))) {
      for (const [size, cursor] of [
        ['first', 'after'],
        ['last', 'before'],
      ]) {
        const orderBy = [{ [field.name]: random.pick(ORDERS) }, ...randomOrder(random, model)];
        const text = `query ($cursor: String) {
          list: ${model.one}s(orderBy: ${literal(orderBy)}, ${size}: ${2 + random.below(3)}, ${cursor}: $cursor) {
            nodes { n }
            pageInfo { more: ${size === 'first' ? 'hasNextPage cursor: endCursor' : 'hasPreviousPage cursor: startCursor'} }
          }
        }`;
        const visited = [];
        for (let page = { more: true }; page.more && visited.length <= model.rows.length;) {
          const { list } = await tenant.owner.data(text, { cursor: page.cursor });
          visited[size === 'first' ? 'push' : 'unshift'](...list.nodes.map(({ n }) => n));
          page = list.pageInfo;
          tally.add('pages');
        }
        const sorted = withoutRules.sorted(model, orderBy);
        expect({ text, visited }).toEqual({ text, visited: sorted.map(({ n }) => n) });
      }
    }
    tally.expectReached(['pages'], 100);
  });

  test('the key that the API shows for a row, in any equal spelling, reads, updates and links that row alone', async () => {
    for (const model of models) {
      const { name, one, key, rows } = model;
      const {
        id,
        from,
        target: child,
      } = model.relations.find(({ side, kind }) => side === 1 && kind !== 'many' && kind !== 'one');
      const { list } = await tenant.owner.data(`{ list: ${one}s { nodes { n ${key.map((field) => field.name)} } } }`);
      expect(numbers(list.nodes)).toEqual(numbers(rows));

      for (const { n, ...shown } of list.nodes) {
        const given = random.chance(0.3) ? shown : randomKey(random, model, rows[n]);
        const args = literal(given).slice(1, -1);
        const foreignKey = Object.fromEntries(from.map((field, i) => [field.name, given[key[i].name]]));
        const link = random.pick([{ [id]: { connect: given } }, foreignKey]);
        const childArgs = literal(randomKey(random, child, child.rows[0])).slice(1, -1);
        const client = random.pick([tenant.owner, tenant.member]);
        const text = `mutation {
          updated: update${name}(${args}, data: { mark: 1 }) { n }
          linked: update${child.name}(${childArgs}, data: ${literal(link)}) { parent: ${id} { n } }
        }`;
        const answers = { ...(await client.data(`{ found: ${one}(${args}) { n } }`)), ...(await client.data(text)) };
        expect({ text, ...answers }).toEqual({ text, found: { n }, updated: { n }, linked: { parent: { n } } });

        const marked = await tenant.owner.data(
          `mutation { update${name}s(where: { mark: { equals: 1 } }, data: { mark: 0 }) { count } }`,
        );
        expect({ text, ...Object.values(marked)[0] }).toEqual({ text, count: 1 });
        tally.add('keys');
        if (literal(given) !== literal(shown)) tally.add('respelled');
        if (Object.values(shown).some(microsecondsOf)) tally.add('microseconds');
      }
    }
    tally.expectReached(['microseconds', 'respelled']);
  });

  /** Runs a bulk update, or with no `data` a bulk delete, holds it against the read and the model, and undoes it. */
  async function expectBulkWrite(model, filter, data) {
    // A filter that rules out no row is refused, and a random one may be such.
    const where = { AND: [filter, { n: { gte: 0 } }] };
    const { name } = model;
    const { rules } = tenant;
    const asked = `${data ? `set ${describeValue(data)} in` : 'delete'} ${name} ${describeValue(filter)} under ${describeValue(rules)}`;
    const memory = memoryWrites(models, rules);

    const [readable] = await read(model, [where]);
    expect({ asked, readable }).toEqual({ asked, readable: numbers(memoryModel(rules.read).find(model, filter)) });

    const { cascaded, ...expected } = data ? memory.update(model, filter, data) : memory.remove(model, filter);
    const answer = await (data
      ? tenant.member(
          `mutation ($where: ${name}WhereInput!, $data: ${name}UpdateInput!) { write: update${name}s(where: $where, data: $data) { count } }`,
          { where, data: { ...data, mark: 1 } },
        )
      : tenant.member(`mutation ($where: ${name}WhereInput!) { write: delete${name}s(where: $where) { count } }`, {
          where,
        }));
    const state = await tenant.sql.state();
    expect({ asked, code: answer.code, count: answer.data?.write.count, state }).toEqual({ asked, ...expected });

    if (expected.count > 0) await tenant.sql.restore();
    tally.addWhere(model, filter);
    tally.add(
      expected.code ?? (expected.count > 0 && expected.count < model.rows.length ? 'some rows' : 'all or none'),
    );
    if (expected.count < readable.length) tally.add('passed over');
    if (cascaded > 0) tally.add('cascaded');
  }

  /** Takes the columns in turn, so that each is in some write's filter. Two rounds in three have rules. */
  function* bulkWrites() {
    const nextColumn = random.deck(columns);
    for (let i = 0; i < Math.max(ROUNDS, columns.length); i++) {
      const { model, field } = nextColumn();
      const ruled = (chance) =>
        randomRules(random, i % 3 === 0 ? [] : models.filter((each) => random.chance(each === model ? 0.7 : chance)));
      Object.assign(tenant.rules, { read: ruled(0.15), write: ruled(0.15) });
      const parts = () => [fieldWhere(random, field), randomWhere(random, model)].slice(0, 1 + random.below(4));
      yield { model, where: selectiveWhere(model, () => ({ [random.pick(['AND', 'OR', 'NOT'])]: parts() })) };
    }
  }

  test('a bulk update touches the rows that the same read returns and the rules allow', async () => {
    for (const { model, where } of bulkWrites()) {
      const field = random.pick(model.own);
      const value = random.pick(field.values);
      // A rule on the field being set can refuse the rows as they would be afterwards.
      if (random.chance(0.25))
        tenant.rules.write[model.name] = selectiveWhere(model, () => fieldWhere(random, field), 6);
      await expectBulkWrite(model, where, isWritable(field, value) ? { [field.name]: value } : {});
    }
    tally.expectReached([...kinds, 'some', 'every', 'none', 'FORBIDDEN', 'passed over']);
    tally.expectReached(['some rows'], ROUNDS / 2);
  });

  test('a bulk delete takes the rows that the same read returns, and cascades only where the rules allow', async () => {
    for (const { model, where } of bulkWrites()) await expectBulkWrite(model, where);
    tally.expectReached([...kinds, 'some', 'every', 'none', 'FORBIDDEN', 'CONFLICT', 'passed over', 'cascaded']);
    tally.expectReached(['some rows'], ROUNDS / 5);
  });

  test('a long list picks the same rows in a read and a write, also under a negation', async () => {
    const nextQuantifier = random.deck(['none', 'every', 'some']);
    for (const model of models) {
      for (const { name, target } of model.relations.filter(({ list }) => list)) {
        const field = random.pick(target.key);
        const quantifier = nextQuantifier();
        const word = quantifier === 'every' ? 'notIn' : 'in';
        const condition = () => ({
          [word]: longList(random, field, LONG_LIST),
          ...(isText(field) && randomMode(random)),
        });
        const where = selectiveWhere(model, () => ({ [name]: { [quantifier]: { [field.name]: condition() } } }));
        await expectBulkWrite(model, where, {});
        await expectBulkWrite(model, where);
      }
    }
    tally.expectReached(['none', 'every', 'some', 'negated long list', 'some rows'], 4);
  });

  test('a list of the greatest permitted length does so too', async () => {
    const [ant] = models;
    const ids = Array.from({ length: LONGEST_LIST }, (_, i) => 100 + i);
    Object.assign(ids, { 0: 1, 20_000: 2, 40_000: 3, [LONGEST_LIST - 1]: 4 });
    await expectBulkWrite(ant, { r0: { none: { n: { in: ids } } } });

    const { model, field } = columns.find((column) => column.field.inKey && isText(column.field));
    const texts = longList(random, field, LONGEST_LIST);
    await expectBulkWrite(model, { NOT: [{ [field.name]: { in: texts, mode: 'insensitive' } }] }, {});
    tally.expectReached(['negated long list', 'some rows'], 2);
  });

  /**
   * The `n` of the rows that a subscription with each `where` is told of when all rows are updated. The row `last` is
   * left out and updated afterwards. Every subscription lets it through, which shows that nothing more is coming.
   */
  async function toldOf(live, { name, one }, wheres, last) {
    const operationName = `watch${tenant.app.logs.length}`;
    const text = `subscription ${operationName}($where: ${name}WhereInput) { change: ${one}Changed(where: $where) { node { n } } }`;
    const operations = wheres.map((where) => live.run(text, { where }));
    await until(() => tenant.app.logs.filter((line) => line.operationName === operationName).length >= wheres.length);

    for (const word of ['notIn', 'in'])
      await tenant.owner.data(
        `mutation { update${name}s(where: { n: { ${word}: [${last}] } }, data: { mark: 1 }) { count } }`,
      );
    const told = ({ results }) => results.map(({ data, errors }) => data?.change.node ?? { n: errors[0].message });
    await until(() => operations.every((operation) => operation.ended || told(operation).some(({ n }) => n === last)));
    const found = operations.map((operation) => operation.ended ?? numbers(told(operation)));
    for (const operation of operations) operation.stop();
    return found;
  }

  test('a subscription is told of the updated rows that a read with its filter returns', async () => {
    const live = connectLive(tenant.app, tenant.member);
    const wrong = [];
    for (const model of models) {
      const mixed = Array.from({ length: ROUNDS / 10 }, () => selectiveWhere(model, () => randomWhere(random, model)));
      // Conditions on Json and lists are always left to the database, so a sample of them is enough.
      const sampled = model.own.filter(({ type, list }) => list || type === 'Json').map(({ name }) => name);
      const isSampled = (where) => sampled.some((name) => name in (where.NOT?.[0] ?? where));
      const filters = [
        ...everyCondition(random, model).filter((where) => !isSampled(where) || random.chance(0.25)),
        ...mixed,
      ];
      // A socket takes 100 operations at once, and those just stopped may still count.
      for (let start = 0; start < filters.length; start += 40) {
        tenant.rules.read = randomRules(random, start > 0 && random.chance(0.4) ? [model] : []);
        const visible = memoryModel(tenant.rules.read).find(model, {});
        if (visible.length === 0) continue;
        const last = random.pick(visible).n;
        const wheres = filters.slice(start, start + 40).map((where) => ({ OR: [where, { n: { equals: last } }] }));
        wrong.push(...disagreements(model, wheres, await toldOf(live, model, wheres, last), 1));
      }
    }
    expect(wrong).toEqual([]);
    tally.expectReached(
      kinds.filter((kind) => isSortable(KINDS[engine][kind])),
      4,
    );
  });
});

import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { startLedger } from './ledger-app.js';
import { until } from './postgres-engine.js';

const { unit } = fc.letrec((tie) => ({
  step: fc.oneof({ maxDepth: 3 }, fc.constantFrom('write', 'write', 'raw', 'half', 'read', 'pause'), tie('unit')),
  unit: fc.record({
    steps: fc.array(tie('step'), { maxLength: 4 }),
    together: fc.boolean(),
    end: fc.constantFrom('commit', 'commit', 'fail', 'fail early'),
  }),
}));

test.each(['sqlite', 'postgresql-schema'])(
  'random nested units on %s keep just what they acknowledge',
  async (engine) => {
    const app = await startLedger(engine, { ROWHOUSE_MAX_CONNECTIONS: '4' });
    const tenants = [await app.addTenant('ash'), await app.addTenant('birch')];
    let serial = 0;
    const failures = new Set();
    function noteFailure(error) {
      failures.add(error.code ?? error.message);
      return [];
    }

    /** Resolves to the names that the step was told it had written. */
    async function run(db, step, strays) {
      const name = `n${++serial}`;
      if (step === 'write') return db.account.create({ data: { name } }).then(() => [name]);
      if (step === 'raw') return db.$executeRaw`INSERT INTO "Account" (name) VALUES (${name})`.then(() => [name]);
      if (step === 'read') return db.account.count().then(() => []);
      if (step === 'pause') return nextTurn([]);
      if (step === 'half') {
        return db.account
          .create({ data: { name, entries: { create: [{ ref: name }, { ref: name }] } } })
          .catch(noteFailure);
      }
      async function runSteps() {
        if (step.together) return (await Promise.all(step.steps.map((inner) => run(db, inner, strays)))).flat();
        const names = [];
        for (const inner of step.steps) names.push(...(await run(db, inner, strays)));
        return names;
      }
      const work = async () => {
        const steps = runSteps();
        strays.push(steps.catch(noteFailure));
        const names = await (step.end === 'fail early' ? nextTurn() : steps);
        if (step.end !== 'commit') throw new Error('undo');
        return names;
      };
      return db.$transaction(work).catch(noteFailure);
    }

    async function request(tenant, step) {
      return tenant(async (session) => {
        const [strays, reported] = [[], []];
        session.captureChanges(
          () => true,
          (changes) => reported.push(...changes.map(({ row }) => row.name)),
        );
        const names = await run(session.db, step, strays);
        for (const stray of strays) await stray;
        expect(names).toEqual(expect.arrayContaining(reported));
        return names;
      });
    }

    const property = fc.asyncProperty(fc.array(unit, { minLength: 4, maxLength: 4 }), async (units) => {
      const acknowledged = await Promise.all(units.map((step, i) => request(tenants[i % 2], step)));
      for (const [i, tenant] of tenants.entries()) {
        expect((await tenant.names()).sort()).toEqual([...acknowledged[i], ...acknowledged[i + 2]].sort());
        await tenant(({ db }) => db.account.deleteMany());
      }
    });
    try {
      await fc.assert(property, { seed: 1, numRuns: 20, endOnFailure: true });
      expect([...failures].sort()).toEqual([
        'P2002',
        'The unit of work has failed, so this write was not made.',
        'undo',
      ]);
      await until(() => app.databases.stats().servers.every(({ used }) => used === 0));
    } finally {
      await app.stop();
    }
  },
);

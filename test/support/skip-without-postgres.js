import path from 'node:path';
import { TestEnvironment } from 'jest-environment-node';

/**
 * A test says that it needs a PostgreSQL server by having "postgres", in any letter case, in its own name, in that of
 * a `describe` around it, or in that of its file. So `describe.each(engines)('on %s', …)` needs nothing more.
 */
export const needsPostgres = (file, names) => /postgres/i.test([path.basename(file), ...names].join(' '));

/** Jest's Node environment, which skips the tests that need PostgreSQL when the run has no server. */
export default class SkipWithoutPostgres extends TestEnvironment {
  #file;

  constructor(config, context) {
    super(config, context);
    this.#file = context.testPath;
  }

  handleTestEvent(event, state) {
    if (event.name === 'run_start' && !process.env.TEST_POSTGRES_URL) this.#skipIn(state.rootDescribeBlock, []);
  }

  /** Jest also leaves out the `beforeAll` and `afterAll` of a block whose tests are all skipped. */
  #skipIn(block, names) {
    for (const child of block.children) {
      if (child.type === 'describeBlock') this.#skipIn(child, [...names, child.name]);
      else if (needsPostgres(this.#file, [...names, child.name])) child.mode = 'skip';
    }
  }
}

// For a longer search: SEED=7 WORLDS=100 npm run test:process -- non-interference
import { testNonInterference } from '../access/non-interference.js';
import { engines } from '../support/engines.js';

const { SEED = 1, WORLDS = 8 } = process.env;
const seeds = Array.from({ length: Number(WORLDS) }, (_, index) => Number(SEED) * 1000 + index);

describe.each(engines)('a restricted caller on %s', (engine) => testNonInterference(engine, seeds));

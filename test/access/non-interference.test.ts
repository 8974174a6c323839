import { engines } from '../support/engines.js';
import { testNonInterference } from './non-interference.js';

describe.each(engines)('a restricted caller on %s', (engine) => testNonInterference(engine, [0, 1]));

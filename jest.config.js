const shared = {
  testEnvironment: '<rootDir>/test/support/skip-without-postgres.js',
  extensionsToTreatAsEsm: ['.ts'],
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2022', parser: { syntax: 'typescript' } } }] },
  moduleNameMapper: {
    '^rowhouse$': '<rootDir>/src/index.ts',
    '^rowhouse/testing$': '<rootDir>/src/testing.ts',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
  roots: ['<rootDir>/test'],
  globalSetup: '<rootDir>/test/support/global-setup.js',
  globalTeardown: '<rootDir>/test/support/global-teardown.js',
};

export default {
  testTimeout: 120_000,
  maxWorkers: 2,
  workerIdleMemoryLimit: '1500MB',
  // A worker grows with each test file, to near the limit above, and V8 frees that heap page by page on exit. That
  // takes longer than Jest's default of 500 ms, and Jest would report it as a leak. A worker with an open handle never
  // exits, so it is still reported.
  workerGracefulExitTimeout: 10_000,
  testResultsProcessor: '<rootDir>/test/support/report-skipped.js',
  projects: [
    {
      ...shared,
      displayName: 'quick',
      testMatch: ['**/*.test.ts'],
      testPathIgnorePatterns: ['<rootDir>/test/process/', '<rootDir>/test/browser/'],
    },
    { ...shared, displayName: 'process', testMatch: ['<rootDir>/test/process/**/*.test.ts'] },
    { ...shared, displayName: 'browser', testMatch: ['<rootDir>/test/browser/**/*.test.ts'] },
  ],
};

import path from 'node:path';
import { HOW_TO_INSTALL } from './postgres-programs.js';
import { needsPostgres } from './skip-without-postgres.js';

/**
 * Jest calls this with its results, after it has printed its summary. It says what was skipped for want of
 * PostgreSQL. With TEST_FAIL_ON_SKIP=1, which .ci/run sets, it fails a run in which any test did not run.
 */
export default function reportSkipped(results) {
  const skipped = results.testResults.flatMap(({ testFilePath, testResults }) =>
    testResults
      .filter(({ status }) => status !== 'passed' && status !== 'failed')
      .map(({ fullName }) => ({ file: path.relative('.', testFilePath), fullName })),
  );

  const lackingServer = skipped.filter(({ file, fullName }) => needsPostgres(file, [fullName]));
  if (!process.env.TEST_POSTGRES_URL && lackingServer.length > 0) {
    const files = lackingServer.map(({ file }) => file).sort();
    console.error('\nSkipped, by file:');
    for (const file of new Set(files)) {
      console.error(`${String(files.filter((other) => other === file).length).padStart(5)}  ${file}`);
    }
    const reason = process.env.TEST_POSTGRES_BIN === 'none' ? 'TEST_POSTGRES_BIN is "none"' : 'No PostgreSQL was found';
    console.error(`\n${reason}, so only SQLite was tested. PostgreSQL tests skipped: ${files.length}.`);
    console.error(HOW_TO_INSTALL);
  }

  if (process.env.TEST_FAIL_ON_SKIP !== '1' || skipped.length === 0) return results;
  console.error('\nThe run fails because TEST_FAIL_ON_SKIP is set and these tests did not run:');
  for (const { file, fullName } of skipped) console.error(`  ${file}: ${fullName}`);
  return { ...results, success: false };
}

import { parseStatements } from '../../../sql/statements.js';
import { isWord, tokenize } from '../../../sql/tokens.js';
import type { MigrationPlan } from '../../driver.js';
import { isPragmaOn, pragmaOf } from '../dialect/pragma.js';
import { sqliteSyntax } from '../dialect/sqlite-syntax.js';

/** Rowhouse decides how a file is journalled, synced and locked, so these pragmas are dropped from a migration. */
const OWN_PRAGMAS = /^(journal_mode|synchronous|locking_mode|busy_timeout|wal_checkpoint)$/;

/**
 * Splits a migration's script into segments that each run in one transaction, apart from VACUUM, which cannot run in
 * any. The runner supplies the transactions, so the script's own BEGIN and COMMIT are dropped.
 */
export function planSqliteMigration(script: string): MigrationPlan {
  const segments: { statements: string[]; transactional: boolean }[] = [];
  for (const { text, tokens } of parseStatements(script, sqliteSyntax)) {
    const [verb] = tokens;
    const has = (word: string) => tokens.some((token) => isWord(token, word));
    if (isWord(verb, 'begin', 'commit', 'end') || OWN_PRAGMAS.test(pragmaOf(tokens)?.name ?? '')) continue;
    if (isWord(verb, 'attach') || (isWord(verb, 'vacuum') && has('into'))) {
      throw new Error("A migration cannot use ATTACH or VACUUM INTO, which reach outside the tenant's database.");
    }
    if (isWord(verb, 'rollback') && !has('to')) throw new Error('A migration cannot use ROLLBACK.');

    const transactional = !isWord(verb, 'vacuum');
    const last = segments.at(-1);
    if (transactional && last?.transactional) last.statements.push(text);
    else segments.push({ statements: [text], transactional });
  }
  const rehearsal = segments.flatMap(({ statements, transactional }) => (transactional ? statements : []));
  return { preparation: [], segments, rehearsal };
}

/** Whether the statement is `PRAGMA foreign_keys = OFF`, in any spelling. */
export function turnsForeignKeysOff(statement: string): boolean {
  const { name, value } = settingOf(statement) ?? {};
  return name === 'foreign_keys' && value !== undefined && !isPragmaOn(value);
}

/**
 * Whether SQLite may miss a broken foreign key after this statement. `defer_foreign_keys` counts, because SQLite
 * forgets the violations that it has deferred when that pragma is turned off again.
 */
export function relaxesForeignKeys(statement: string): boolean {
  return turnsForeignKeysOff(statement) || settingOf(statement)?.name === 'defer_foreign_keys';
}

function settingOf(statement: string): ReturnType<typeof pragmaOf> {
  return /^pragma/i.test(statement) ? pragmaOf(tokenize(statement, sqliteSyntax)) : undefined;
}

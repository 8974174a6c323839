import type { MigrationPlan } from '../../driver.js';
import { parseStatements } from '../../../sql/statements.js';
import { isWord, tokenize } from '../../../sql/tokens.js';
import { isPragmaOn, pragmaOf } from '../dialect/pragma.js';
import { sqliteSyntax } from '../dialect/sqlite-syntax.js';

/** How a file is logged, synced and locked is Rowhouse's to say, so a migration's wishes are left out. */
const OWN_PRAGMAS = /^(journal_mode|synchronous|locking_mode|busy_timeout|wal_checkpoint)$/;

/** The runner supplies the transaction, so the script's own BEGIN and COMMIT are left out. */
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

export function turnsForeignKeysOff(statement: string): boolean {
  const { name, value } = settingOf(statement) ?? {};
  return name === 'foreign_keys' && value !== undefined && !isPragmaOn(value);
}

/** Whether SQLite may miss a broken foreign key. It forgets those it has put off when `defer_foreign_keys` ends. */
export function relaxesForeignKeys(statement: string): boolean {
  return turnsForeignKeysOff(statement) || settingOf(statement)?.name === 'defer_foreign_keys';
}

function settingOf(statement: string): ReturnType<typeof pragmaOf> {
  return /^pragma/i.test(statement) ? pragmaOf(tokenize(statement, sqliteSyntax)) : undefined;
}

import type { MigrationPlan } from '../engine.js';
import { firstWords, pragmaOf, splitScript } from './tokens.js';

/** How a file is logged, synced and locked is Rowhouse's to say, so a migration's wishes are left out. */
const OWN_PRAGMAS = /^(journal_mode|synchronous|locking_mode|busy_timeout)$/;

/** The runner supplies the transaction, so the script's own BEGIN and COMMIT are left out. */
export function planMigration(script: string): MigrationPlan {
  const segments: { statements: string[]; transactional: boolean }[] = [];
  for (const statement of splitScript(script)) {
    const words = firstWords(statement, 3);
    const [verb = ''] = words;
    const pragma = pragmaOf(statement)?.name ?? '';
    if (/^(BEGIN|COMMIT|END)$/.test(verb) || OWN_PRAGMAS.test(pragma)) continue;
    if (verb === 'ATTACH' || (verb === 'VACUUM' && words.includes('INTO'))) {
      throw new Error("A migration cannot use ATTACH or VACUUM INTO, which reach outside the tenant's database.");
    }
    if (verb === 'ROLLBACK' && !words.includes('TO')) throw new Error('A migration cannot use ROLLBACK.');

    const transactional = verb !== 'VACUUM' && pragma !== 'wal_checkpoint';
    const last = segments.at(-1);
    if (transactional && last?.transactional) last.statements.push(statement);
    else segments.push({ statements: [statement], transactional });
  }
  const rehearsal = segments.flatMap(({ statements, transactional }) => (transactional ? statements : []));
  return { preparation: [], segments, rehearsal };
}

export function turnsKeysOff(statement: string): boolean {
  const pragma = pragmaOf(statement);
  return pragma?.name === 'foreign_keys' && /^(OFF|NO|FALSE|0)$/.test(pragma.rest[1] ?? '');
}

/** Whether SQLite may miss a broken foreign key. It forgets those it has put off when `defer_foreign_keys` ends. */
export function relaxesKeys(statement: string): boolean {
  return turnsKeysOff(statement) || pragmaOf(statement)?.name === 'defer_foreign_keys';
}

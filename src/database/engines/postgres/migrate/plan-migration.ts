import pg from 'pg';
import { RowhouseError } from '../../../../errors.js';
import { parseStatements, type ParsedStatement } from '../../../sql/statements.js';
import { isSymbol, isWord, outlineOf, tokenize, type Token } from '../../../sql/tokens.js';
import type { Connection, MigrationPlan, Segment } from '../../driver.js';
import type { ConnectionSetup } from '../connection/connection-setup.js';
import { postgresSyntax } from '../dialect/postgres-syntax.js';
import { applyEdits } from '../isolation/schema-names.js';
import { confineMigration } from './confine-migration.js';

// The patterns are tried on a statement's outline (see `outlineOf`): its tokens in lower case with spaces between them,
// `"` in place of a quoted name and `'` in place of a string.

const BEGINS_OR_COMMITS = /^(begin|start transaction|commit|end)\b/;
const ROLLS_BACK = /^(rollback|abort)\b(?!.* to )/;
const CONCURRENT =
  /^((create (unique )?|drop )index concurrently|reindex .*\bconcurrently|alter table .* detach partition .* concurrently)\b/;
const NEVER_IN_TRANSACTION =
  /^(vacuum|reindex (\( .* \) )?(schema|database|system)|cluster( verbose)?$|alter system|discard all|(create|drop) (database|tablespace|subscription))\b/;
const ADDS_ENUM_VALUE = /^alter type .* add value\b/;

const refuse = (message: string) => new RowhouseError('BAD_USER_INPUT', message);

/**
 * Divides a migration into as few transactions as PostgreSQL allows. The script's own BEGIN and COMMIT are dropped, so
 * that most migrations are one transaction and apply whole or not at all. Two things force a split:
 *
 * - A statement that cannot run in a transaction, such as CREATE INDEX CONCURRENTLY, is a segment by itself.
 * - A new enum value cannot be used until it is committed. If the migration uses one, the values are added beforehand,
 *   in `preparation`. Where an earlier statement creates or changes the enum, the transaction ends after the value
 *   instead.
 */
export async function planPostgresMigration(
  script: string,
  setup: ConnectionSetup,
  db: Pick<Connection, 'query'>,
): Promise<MigrationPlan> {
  const { schema, pooled } = setup;
  const written = parseStatements(script, postgresSyntax).filter((statement) => !matches(BEGINS_OR_COMMITS, statement));
  if (written.some((statement) => matches(ROLLS_BACK, statement))) throw refuse('A migration cannot hold ROLLBACK.');
  const texts = written.map((statement) => (pooled ? keepLocal(statement) : statement.text));
  const confined =
    schema === undefined
      ? { preparation: [], statements: texts }
      : await confineMigration(texts, { ...setup, schema }, db);
  const all = confined.statements.map((text) => ({ text, tokens: tokenize(text, postgresSyntax) }));

  const preparation = [...confined.preparation];
  const segments: { statements: string[]; transactional: boolean }[] = [];
  const needsCommit = all.some((statement, index) => isUsedLater(statement, all, index));
  /** The statements of the transaction that the next statement can join. */
  let open: string[] | undefined;
  for (const [index, statement] of all.entries()) {
    const adds = needsCommit && matches(ADDS_ENUM_VALUE, statement);
    if (adds && !touchesType(all.slice(0, index), statement)) {
      preparation.push(repeatable(statement));
    } else if (matches(CONCURRENT, statement) || matches(NEVER_IN_TRANSACTION, statement)) {
      const exposed = setup.searchPath.guarded.length > 0 && matches(/^create (unique )?index\b/, statement);
      const text =
        exposed || (pooled && schema !== undefined) ? qualify(statement, schema ?? 'public') : statement.text;
      segments.push({ statements: [text], transactional: false });
      open = undefined;
    } else {
      if (!open) segments.push({ statements: (open = []), transactional: true });
      open.push(statement.text);
      if (adds) open = undefined;
    }
  }
  const nothing: Segment = { statements: [], transactional: true };
  const rehearsal = [...confined.preparation, ...all.flatMap(rehearsalOf)];
  return { preparation, segments: segments.length > 0 ? segments : [nothing], rehearsal };
}

/** Adds IF [NOT] EXISTS to a concurrent CREATE or DROP INDEX, which an interrupted run may have completed already. */
export function unlessDone(text: string): string {
  const tokens = tokenize(text, postgresSyntax);
  const verb = /^(create|drop) (unique )?index concurrently (?!if |on )/.exec(outlineOf(tokens))?.[1];
  const word = tokens.find((token) => isWord(token, 'concurrently'));
  if (!verb || !word) return text;
  return applyEdits(text, [{ ...word, text: `CONCURRENTLY IF ${verb === 'create' ? 'NOT ' : ''}EXISTS` }]);
}

function matches(pattern: RegExp, { tokens }: ParsedStatement): boolean {
  return pattern.test(outlineOf(tokens.slice(0, 40)));
}

/** Makes a SET last only for its transaction. PgBouncer would pass a setting of the session on to another client. */
function keepLocal(statement: ParsedStatement): string {
  const { text, tokens } = statement;
  if (/^select (pg_catalog \. )?set_config \( ' , ' , false \)$/.test(outlineOf(tokens)))
    return text.replace(/false(?=\s*\)$)/i, 'true');
  if (!matches(/^set (?!local|constraints|transaction)/, statement)) return text;
  return text.replace(/^set\s+(session\s+(?!authorization))?/i, 'SET LOCAL ');
}

/** Whether the statement adds an enum value that a later statement may use, judging by the strings in that one. */
function isUsedLater(statement: ParsedStatement, all: readonly ParsedStatement[], index: number): boolean {
  if (!matches(ADDS_ENUM_VALUE, statement)) return false;
  const value = statement.tokens.find(({ kind }) => kind === 'string')?.value ?? '';
  const mentions = ({ kind, value: text }: Token) => (kind === 'string' || kind === 'body') && text.includes(value);
  return all.slice(index + 1).some((later) => !matches(ADDS_ENUM_VALUE, later) && later.tokens.some(mentions));
}

/** Whether an earlier statement creates, changes or drops the enum to which this one adds a value. */
function touchesType(earlier: readonly ParsedStatement[], { tokens }: ParsedStatement): boolean {
  const type = tokens[tokens.findIndex((token) => isWord(token, 'add')) - 1]?.value;
  return earlier.some(
    (statement) =>
      matches(/^(create|alter|drop) type\b/, statement) &&
      !matches(ADDS_ENUM_VALUE, statement) &&
      statement.tokens.some(({ value }) => value === type),
  );
}

/** Adds IF NOT EXISTS to ADD VALUE, since the value stays if the rest of the migration fails and is run again. */
function repeatable({ text, tokens }: ParsedStatement): string {
  const at = tokens.findIndex((token, index) => isWord(token, 'value') && isWord(tokens[index - 1], 'add'));
  const word = tokens[at];
  return !word || isWord(tokens[at + 1], 'if') ? text : applyEdits(text, [{ ...word, text: 'VALUE IF NOT EXISTS' }]);
}

/**
 * Adds the schema to the table or index in a statement that runs outside a transaction, where the search path cannot be
 * relied on. Behind PgBouncer the path is set only inside transactions. And an index is built on the full path, which
 * may lead to someone else's table, with no transaction for the table guard to roll back.
 */
function qualify(statement: ParsedStatement, schema: string): string {
  const { text, tokens } = statement;
  const before = matches(/^create\b/, statement) ? ['on', 'only'] : ['concurrently', 'exists'];
  const leads = (token: Token | undefined) => isWord(token, ...before);
  const at = tokens.findIndex((token, index) => leads(tokens[index - 1]) && !leads(token) && !isWord(token, 'if'));
  const name = tokens[at];
  if (!name || !matches(/^(create|drop|reindex (table|index))\b.*\bconcurrently\b/, statement)) {
    throw refuse('Behind PgBouncer, a tenant that is a schema can run only index statements outside a transaction.');
  }
  if (isSymbol(tokens[at + 1], '.')) return text;
  return applyEdits(text, [{ start: name.start, end: name.start, text: `${pg.escapeIdentifier(schema)}.` }]);
}

/**
 * The statement as a rehearsal runs it, in one transaction that is rolled back. CONCURRENTLY is dropped, since an index
 * that is built in a transaction fails on the same data. REINDEX and what cannot run in a transaction at all, such as
 * VACUUM, change no table's definition or rows, and are left out.
 */
function rehearsalOf(statement: ParsedStatement): string[] {
  if (matches(NEVER_IN_TRANSACTION, statement) || matches(/^reindex\b/, statement)) return [];
  const word = matches(CONCURRENT, statement) && statement.tokens.find((token) => isWord(token, 'concurrently'));
  return [word ? applyEdits(statement.text, [{ ...word, text: '' }]) : statement.text];
}

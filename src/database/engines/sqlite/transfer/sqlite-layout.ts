import type { Database } from 'better-sqlite3';
import { quote } from '../../../sql/dialect.js';
import { FINISHED_MIGRATIONS, isBookkeeping } from '../../../transfer/tables.js';
import type {
  ColumnLayout,
  ColumnKind,
  DatabaseLayout,
  SequenceLayout,
  TableLayout,
} from '../../../transfer/tables.js';

interface TableInfo {
  name: string;
  type: 'table' | 'virtual' | 'shadow';
  withoutRowid: number;
  sql: string;
}

interface ColumnInfo {
  name: string;
  type: string;
  pk: number;
  hidden: number;
}

/** SQLite accepts any text as a column's type, so the kind is guessed from it. The first match counts. */
const KIND_BY_TYPE: [RegExp, ColumnKind][] = [
  [/BOOL/i, 'boolean'],
  [/DATE|TIMESTAMP/i, 'datetime'],
  [/JSON/i, 'json'],
  [/INT/i, 'integer'],
  [/DEC|NUM/i, 'decimal'],
  [/REAL|FLOA|DOUB/i, 'float'],
  [/BLOB/i, 'bytes'],
];

const ROWID: ColumnLayout = { name: '_rowid_', type: 'INTEGER', kind: 'integer', local: true };

/**
 * Reads a database's tables, counters and finished migrations.
 *
 * A virtual table, such as a full-text index, is listed with no columns, because its data is in ordinary "shadow"
 * tables. Those are listed last, since creating the virtual table creates them.
 */
export function readSqliteLayout(database: Database): DatabaseLayout {
  const listed = database
    .prepare<[], TableInfo>(
      `SELECT l.name, l.type, l.wr AS withoutRowid, s.sql FROM pragma_table_list l JOIN sqlite_schema s USING (name)
       WHERE l.schema = 'main' AND s.type = 'table' AND l.name NOT GLOB 'sqlite_*' ORDER BY l.type = 'shadow', l.name`,
    )
    .all();
  // A virtual table may refer to another table's rows by rowid, so if there is one, rowids are copied too.
  const keepRowids = listed.some(({ type }) => type === 'virtual');
  const tables = listed
    .filter(({ name }) => !isBookkeeping(name))
    .map((table) => describe(database, table, keepRowids));
  return {
    provider: 'sqlite',
    migrations: listed.some(({ name }) => name === '_prisma_migrations')
      ? database.prepare<[], string>(FINISHED_MIGRATIONS).pluck().all()
      : [],
    tables,
    sequences: readSequences(database, tables),
  };
}

function describe(database: Database, { name, type, withoutRowid, sql }: TableInfo, keepRowids: boolean): TableLayout {
  const all = type === 'virtual' ? [] : database.prepare<[], ColumnInfo>(`PRAGMA table_xinfo(${quote(name)})`).all();
  const key = all.filter(({ pk }) => pk > 0).sort((a, b) => a.pk - b.pk);
  const keyIsRowid = key.length === 1 && key[0]?.type.toUpperCase() === 'INTEGER';
  const columns: ColumnLayout[] = all
    .filter(({ hidden }) => hidden === 0)
    .map((column) => ({
      name: column.name,
      type: column.type,
      kind: KIND_BY_TYPE.find(([pattern]) => pattern.test(column.type))?.[1] ?? 'text',
    }));
  if (keepRowids && type === 'table' && !withoutRowid && !keyIsRowid) columns.push(ROWID);
  const indexes = database
    .prepare<[string], string>(`SELECT sql FROM sqlite_schema WHERE type = 'index' AND tbl_name = ? AND sql NOT NULL`)
    .pluck()
    .all(name);
  return {
    name,
    columns,
    generated: all.filter(({ hidden }) => hidden !== 0).map((column) => column.name),
    primaryKey: key.map((column) => column.name),
    definition: { before: [sql], after: indexes },
    local: type === 'table' ? undefined : true,
  };
}

/** The counters of AUTOINCREMENT tables. SQLite creates `sqlite_sequence` only once there is such a table. */
function readSequences(database: Database, tables: readonly TableLayout[]): SequenceLayout[] {
  if (!database.prepare(`SELECT 1 FROM sqlite_schema WHERE name = 'sqlite_sequence'`).get()) return [];
  return database
    .prepare<[], { name: string; last: string }>('SELECT name, CAST(seq AS TEXT) AS last FROM sqlite_sequence')
    .all()
    .flatMap(({ name, last }) => {
      const column = tables.find((table) => table.name === name)?.primaryKey[0];
      return column === undefined ? [] : [{ name, owner: { table: name, column }, last, used: true, increment: '1' }];
    });
}

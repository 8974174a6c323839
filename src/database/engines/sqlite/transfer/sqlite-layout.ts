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

interface Listed {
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

/** A virtual table (a full-text index, say) has no rows of its own: they are in its shadow tables, which follow it. */
export function readSqliteLayout(handle: Database): DatabaseLayout {
  const listed = handle
    .prepare<[], Listed>(
      `SELECT l.name, l.type, l.wr AS withoutRowid, s.sql FROM pragma_table_list l JOIN sqlite_schema s USING (name)
       WHERE l.schema = 'main' AND s.type = 'table' AND l.name NOT GLOB 'sqlite_*' ORDER BY l.type = 'shadow', l.name`,
    )
    .all();
  // A virtual table may refer to another table's rows by their rowids.
  const keepRowids = listed.some(({ type }) => type === 'virtual');
  const tables = listed.filter(({ name }) => !isBookkeeping(name)).map((table) => describe(handle, table, keepRowids));
  return {
    provider: 'sqlite',
    migrations: listed.some(({ name }) => name === '_prisma_migrations')
      ? handle.prepare<[], string>(FINISHED_MIGRATIONS).pluck().all()
      : [],
    tables,
    sequences: readSequences(handle, tables),
  };
}

function describe(handle: Database, { name, type, withoutRowid, sql }: Listed, keepRowids: boolean): TableLayout {
  const all = type === 'virtual' ? [] : handle.prepare<[], ColumnInfo>(`PRAGMA table_xinfo(${quote(name)})`).all();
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
  const indexes = handle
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

function readSequences(handle: Database, tables: readonly TableLayout[]): SequenceLayout[] {
  if (!handle.prepare(`SELECT 1 FROM sqlite_schema WHERE name = 'sqlite_sequence'`).get()) return [];
  return handle
    .prepare<[], { name: string; last: string }>('SELECT name, CAST(seq AS TEXT) AS last FROM sqlite_sequence')
    .all()
    .flatMap(({ name, last }) => {
      const column = tables.find((table) => table.name === name)?.primaryKey[0];
      return column === undefined ? [] : [{ name, owner: { table: name, column }, last, used: true, increment: '1' }];
    });
}

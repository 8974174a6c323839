import type { Maintenance } from '../../../maintenance/maintenance.js';
import { quote } from '../../../sql/dialect.js';
import { BATCH_BYTES, counterpartOf, quoteTableName } from '../../../transfer/tables.js';
import type {
  Cell,
  ColumnLayout,
  ColumnKind,
  DatabaseLayout,
  SequenceLayout,
  TableLayout,
  TableName,
  BulkTables,
} from '../../../transfer/tables.js';
import { isTable, listRelations, oidsOf, readPostgresLayout, type PgRelation } from './postgres-layout.js';

const TYPE_BY_KIND: Record<ColumnKind, string> = {
  text: 'text',
  integer: 'bigint',
  float: 'double precision',
  decimal: 'numeric',
  boolean: 'boolean',
  datetime: 'timestamp',
  time: 'time',
  json: 'jsonb',
  bytes: 'bytea',
};

/**
 * The settings of a copy. The text of a value must not depend on how either server is configured. With `row_security`
 * off, a row security policy raises an error where it would otherwise leave rows out of the copy in silence.
 */
const SETTINGS = [
  `DateStyle = 'ISO, YMD'`,
  `IntervalStyle = 'postgres'`,
  `TimeZone = 'UTC'`,
  `bytea_output = 'hex'`,
  `lc_monetary = 'C'`,
  'extra_float_digits = 3',
  'row_security = off',
  'statement_timeout = 0',
  'idle_in_transaction_session_timeout = 0',
]
  .map((setting) => `SET LOCAL ${setting}`)
  .join('; ');

const MOST_ROWS = 2000;

/**
 * Reads and replaces a tenant's whole tables, for backups, restores, clones and moves. Values travel in PostgreSQL's
 * own text form, which is exact for every type. It needs no superuser, only the rights of the tables' owner.
 */
export class PostgresTables implements BulkTables {
  readonly provider = 'postgresql';
  readonly #db: Maintenance;
  readonly #wholeDatabase: boolean;
  #relations: readonly PgRelation[] = [];

  constructor(db: Maintenance, { wholeDatabase }: { wholeDatabase: boolean }) {
    this.#db = db;
    this.#wholeDatabase = wholeDatabase;
  }

  async snapshot<Result>(work: (layout: DatabaseLayout) => Promise<Result>): Promise<Result> {
    // If a migration rewrote a table after this took its snapshot and before it read the table, the table would look
    // empty. So all are locked before the transaction's first query, which is what takes the snapshot.
    const tables = (await listRelations(this.#db, this.#wholeDatabase)).filter(isTable);
    return this.#transaction('BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY', async () => {
      if (tables.length > 0)
        await this.#db.script(`LOCK TABLE ${tables.map(quoteTableName).join()} IN ACCESS SHARE MODE`);
      return work(await this.#layout());
    });
  }

  async *read(table: TableLayout, columns: readonly ColumnLayout[]): AsyncIterable<Cell[][]> {
    if (columns.length === 0) return;
    // concat() gives a type's own output, where a cast to text would trim a char(n).
    const cells = columns.map(({ name }) => `CASE WHEN num_nulls(${quote(name)}) = 0 THEN concat(${quote(name)}) END`);
    await this.#db.script(
      `DECLARE transfer NO SCROLL CURSOR FOR SELECT to_json(ARRAY[${cells.join()}])::text AS cells FROM ${this.#only(table)}`,
    );
    // The size of a row is unknown at first, so the fetches start at one row and grow towards `BATCH_BYTES`.
    for (let count = 1; ;) {
      const rows = await this.#db.rows<{ cells: string }>(`FETCH ${count} FROM transfer`);
      if (rows.length > 0) yield rows.map((row) => JSON.parse(row.cells) as Cell[]);
      if (rows.length < count) break;
      const size = rows.reduce((sum, row) => sum + row.cells.length, 0);
      count = Math.min(count * 4, MOST_ROWS, Math.ceil((count * BATCH_BYTES) / size));
    }
    await this.#db.script('CLOSE transfer');
  }

  async replace<Result>(
    source: DatabaseLayout,
    work: (target: DatabaseLayout, made: readonly TableLayout[]) => Promise<Result>,
  ) {
    const sameEngine = source.provider === this.provider;
    return this.#transaction('BEGIN', async () => {
      const { tables, sequences } = await this.#layout();
      const undo = await this.#suspendChecks();
      const made: TableLayout[] = [];
      if (sameEngine) await this.#makeSequences(source, sequences);
      for (const table of source.tables) {
        const existing = counterpartOf(table, tables, sameEngine);
        if (existing) await this.#db.script(`TRUNCATE ${this.#only(existing)}`);
        else if (sameEngine || !table.local) {
          await this.#makeSchema(table);
          await this.#run(sameEngine ? table.definition.before : [definitionOf(table)]);
          made.push(table);
        }
      }

      const target = await this.#layout();
      const result = await work(target, made);
      // Foreign keys are added last, since each needs the unique key that it points at, which may be another new
      // table's.
      const additions = sameEngine ? made.flatMap(({ definition }) => definition.after) : [];
      const isForeignKey = (sql: string) => Number(sql.includes(' FOREIGN KEY ('));
      await this.#run([...additions.sort((a, b) => isForeignKey(a) - isForeignKey(b)), ...undo]);
      for (const sequence of target.sequences) await this.#continueSequence(sequence, source);
      await this.#refreshViews();
      await this.#run(target.tables.map((table) => `ANALYZE ${quoteTableName(table)}`));
      return result;
    });
  }

  async insert(table: TableLayout, columns: readonly ColumnLayout[], rows: readonly Cell[][]): Promise<void> {
    const names = columns.map(({ name }) => quote(name));
    // A cast to varchar(n) would cut a long value short in silence. Cast without the length, it fails the insert.
    const cells = columns.map(({ type }, index) => {
      const unbounded = type.replace(/^(character|bit)( varying)?\(\d+\)/, '$1 varying');
      return `(cells->>${index})::${unbounded}`;
    });
    await this.#db.execute(
      `INSERT INTO ${quoteTableName(table)} (${names.join()}) OVERRIDING SYSTEM VALUE
       SELECT ${cells.join()} FROM jsonb_array_elements($1::jsonb) AS cells`,
      [JSON.stringify(rows)],
    );
  }

  async #layout(): Promise<DatabaseLayout> {
    const { relations, ...layout } = await readPostgresLayout(this.#db, this.#wholeDatabase);
    this.#relations = relations;
    return layout;
  }

  /**
   * A table's name for FROM or TRUNCATE. ONLY leaves out the tables that inherit from it, which are copied separately.
   * A partitioned table must not have it, because its rows are all in its partitions.
   */
  #only(table: TableName): string {
    return `${counterpartOf(table, this.#relations, true)?.kind === 'p' ? '' : 'ONLY '}${quoteTableName(table)}`;
  }

  /**
   * Takes foreign keys, triggers and NOT VALID checks out of the way of a load, and returns the statements that put
   * them back. Only a superuser can switch foreign keys off, but an owner can drop them, and adding them back checks
   * every row.
   */
  async #suspendChecks(): Promise<string[]> {
    const rows = await this.#db.rows<{ off: string; on: string }>(
      `SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname) AS off,
         format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid)) AS on
       FROM pg_constraint WHERE conrelid = ANY ($1::oid[]) AND conparentid = 0 AND conislocal
         AND (contype = 'f' OR (contype = 'c' AND NOT convalidated))
       UNION ALL
       SELECT format('ALTER TABLE %s DISABLE TRIGGER %I', tgrelid::regclass, tgname),
         format('ALTER TABLE %s ENABLE %s TRIGGER %I', tgrelid::regclass, CASE tgenabled WHEN 'A' THEN 'ALWAYS' END, tgname)
       FROM pg_trigger WHERE tgrelid = ANY ($1::oid[]) AND NOT tgisinternal AND tgenabled IN ('O', 'A')`,
      [oidsOf(this.#relations)],
    );
    await this.#run(rows.map(({ off }) => off));
    return rows.map(({ on }) => on);
  }

  /** Creates the source's sequences that this database lacks. */
  async #makeSequences(source: DatabaseLayout, existing: readonly SequenceLayout[]): Promise<void> {
    for (const sequence of source.sequences) {
      if (counterpartOf(sequence, existing, true) || existing.some((other) => sameOwner(other, sequence))) continue;
      const table = sequence.owner && counterpartOf({ ...sequence, name: sequence.owner.table }, source.tables, true);
      // An identity column creates its sequence itself. A serial column's default names one, which must exist first.
      if (table && !table.definition.before.join().includes(sequence.name)) continue;
      await this.#makeSchema(sequence);
      await this.#db.script(
        `CREATE SEQUENCE ${quoteTableName(sequence)} INCREMENT ${String(BigInt(sequence.increment))}`,
      );
    }
  }

  async #makeSchema({ schema }: TableName): Promise<void> {
    if (schema === undefined) return;
    if (!this.#wholeDatabase) throw new Error(`it uses the schema "${schema}", and so needs a database of its own`);
    await this.#db.script(`CREATE SCHEMA IF NOT EXISTS ${quote(schema)}`);
  }

  /**
   * Sets a sequence to where its counterpart in the source stood. If the source is another engine or has none, it is
   * moved past both the source's last id, if known, and the highest value in its column.
   */
  async #continueSequence(sequence: SequenceLayout, source: DatabaseLayout): Promise<void> {
    const sameEngine = source.provider === this.provider;
    const original =
      source.sequences.find((other) =>
        sameOwner(sameEngine ? other : { ...other, schema: sequence.schema }, sequence),
      ) ?? (sameEngine ? counterpartOf(sequence, source.sequences, true) : undefined);
    if (sameEngine && original) {
      await this.#db.rows('SELECT setval($1, $2, $3)', [quoteTableName(sequence), original.last, original.used]);
    } else if (sequence.owner) {
      const { table, column } = sequence.owner;
      await this.#db.rows(
        `SELECT setval($1, last) FROM (SELECT greatest($2::bigint, max(${quote(column)})::bigint) AS last
         FROM ${quoteTableName({ schema: sequence.schema, name: table })}) AS highest WHERE last >= $3::bigint`,
        [quoteTableName(sequence), original?.last ?? null, sequence.last],
      );
    }
  }

  /** Refreshes the materialized views oldest first, since a view can read only those that were created before it. */
  async #refreshViews(): Promise<void> {
    const views = this.#relations.filter(({ kind }) => kind === 'm').sort((a, b) => Number(a.oid) - Number(b.oid));
    await this.#run(views.map((view) => `REFRESH MATERIALIZED VIEW ${quoteTableName(view)}`));
  }

  async #run(statements: readonly string[]): Promise<void> {
    for (const statement of statements) await this.#db.script(statement);
  }

  async #transaction<Result>(begin: string, work: () => Promise<Result>): Promise<Result> {
    await this.#db.script(begin);
    try {
      await this.#db.script(SETTINGS);
      const result = await work();
      await this.#db.script('COMMIT');
      return result;
    } catch (error) {
      await this.#db.script('ROLLBACK').catch(() => undefined);
      throw error;
    }
  }
}

function sameOwner(a: SequenceLayout, b: SequenceLayout): boolean {
  return !!a.owner && a.schema === b.schema && a.owner.table === b.owner?.table && a.owner.column === b.owner.column;
}

/** CREATE TABLE for a table that comes from another engine, with only its columns and its primary key. */
function definitionOf({ name, columns, primaryKey }: TableLayout): string {
  const parts = columns
    .filter(({ local }) => !local)
    .map((column) => {
      const numbered = column.kind === 'integer' && primaryKey.join() === column.name;
      return `${quote(column.name)} ${TYPE_BY_KIND[column.kind]}${numbered ? ' GENERATED BY DEFAULT AS IDENTITY' : ''}`;
    });
  if (primaryKey.length > 0) parts.push(`PRIMARY KEY (${primaryKey.map(quote).join()})`);
  return `CREATE TABLE ${quote(name)} (${parts.join(', ')})`;
}

import { messageOf, RowhouseError } from '../../errors.js';
import type { Provider } from '../../project/model.js';
import { engines } from '../engines/registry.js';
import type { CellCodec } from './cell-codec.js';
import { TableDigest } from './table-digest.js';
import { tableLabel, type Cell, type ColumnLayout, type TableLayout, type BulkTables } from './tables.js';

/** A column of the source, and the column of the target that takes its values. */
interface ColumnPair {
  /** The column's place in a row of the source. */
  readonly index: number;
  readonly target: ColumnLayout;
  /** Undefined between databases of the same engine, where values pass as they are. */
  readonly conversion: { readonly from: CellCodec; readonly to: CellCodec } | undefined;
}

interface Source {
  readonly provider: Provider;
  readonly table: TableLayout;
}

/**
 * Copies one table's rows into the target's table of the same name, converting them if the engines differ. It keeps a
 * digest of what it sent, so that `verify` can prove that the rows arrived unchanged.
 */
export class TableCopy {
  readonly #source: Source;
  readonly #tables: BulkTables;
  readonly #target: TableLayout;
  readonly #pairs: ColumnPair[] = [];
  readonly #sent: TableDigest;

  constructor(source: Source, tables: BulkTables, target: TableLayout) {
    this.#source = source;
    this.#tables = tables;
    this.#target = target;
    const sameEngine = source.provider === tables.provider;
    const [from, to] = [engines[source.provider].transfer, engines[tables.provider].transfer];
    for (const [index, column] of source.table.columns.entries()) {
      const counterpart = target.columns.find(({ name }) => name === column.name);
      if (counterpart) {
        // The source's column says what the values mean, unless its declared type is only a hint, as on SQLite. Then
        // the target's column does.
        const { kind } = from.enforcesTypes ? column : counterpart;
        const conversion = sameEngine ? undefined : { from: from.codecs[kind], to: to.codecs[kind] };
        this.#pairs.push({ index, target: counterpart, conversion });
      } else if (!column.local && !target.generated.includes(column.name)) {
        throw new Error(
          `the app's migrations do not make the column ${this.#label(column)}. Add a migration that does`,
        );
      }
    }
    this.#sent = this.#newDigest();
  }

  async insert(rows: readonly Cell[][]): Promise<void> {
    const converted = rows.map((row) => this.#convert(row));
    try {
      await this.#tables.insert(this.#target, this.#columns(), converted);
    } catch (error) {
      if (error instanceof RowhouseError) throw error;
      throw new Error(`the table ${tableLabel(this.#target)} does not accept its rows: ${messageOf(error)}`, {
        cause: error,
      });
    }
  }

  /** Reads the new table back, and throws unless its row count and digest are the source's. */
  async verify(onRows: (count: number) => void): Promise<void> {
    const stored = this.#newDigest();
    for await (const rows of this.#tables.read(this.#target, this.#columns())) {
      for (const row of rows) {
        stored.add(
          this.#pairs.map(({ conversion }, index) => {
            const cell = row[index] ?? null;
            return conversion && cell !== null ? conversion.to.canonical(cell) : cell;
          }),
        );
      }
      onRows(rows.length);
    }
    if (stored.equals(this.#sent)) return;
    const table = tableLabel(this.#target);
    if (stored.rows !== this.#sent.rows) {
      throw new Error(`the table ${table} has ${stored.rows} rows in the copy and ${this.#sent.rows} in the source`);
    }
    const column = this.#pairs[stored.differingColumn(this.#sent)]?.target;
    throw new Error(
      column
        ? `the type ${column.type} would change values of ${this.#label(column)}. Correct them, or widen the column`
        : `the rows of ${table} differ between the copy and the source`,
    );
  }

  /** Returns a source row in the target's form, and adds its canonical form to the digest of what was sent. */
  #convert(row: readonly Cell[]): Cell[] {
    const canonical: Cell[] = [];
    const converted = this.#pairs.map(({ index, target, conversion }) => {
      const cell = row[index] ?? null;
      if (!conversion || cell === null) {
        canonical.push(cell);
        return cell;
      }
      try {
        const text = conversion.from.canonical(cell);
        canonical.push(text);
        return conversion.to.store(text, cell);
      } catch (error) {
        throw new Error(`${this.#label(target)}${this.#describeRow(row)} ${messageOf(error)}`, { cause: error });
      }
    });
    this.#sent.add(canonical);
    return converted;
  }

  /** Checksums for each column are kept only between engines, where a column's type can change a value. */
  #newDigest(): TableDigest {
    return new TableDigest(this.#source.provider === this.#tables.provider ? 0 : this.#pairs.length);
  }

  #columns(): ColumnLayout[] {
    return this.#pairs.map(({ target }) => target);
  }

  #label(column: ColumnLayout): string {
    return `${tableLabel(this.#source.table)}.${column.name}`;
  }

  /** Names a row in an error, by its primary key. */
  #describeRow(row: readonly Cell[]): string {
    const { columns, primaryKey } = this.#source.table;
    const key = primaryKey.map((name) => `${name} = ${JSON.stringify(row[columns.findIndex((c) => c.name === name)])}`);
    return key.length === 0 ? '' : ` (where ${key.join(' and ')})`;
  }
}

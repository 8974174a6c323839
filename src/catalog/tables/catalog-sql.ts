import type { Sql, SqlValue } from '../../database/session.js';

/** The catalog's store, or a transaction on it. */
export type CatalogSql = Pick<Sql, 'rows' | 'execute'>;

/** Collects the conditions of a `WHERE` clause, with their values. */
export class Conditions {
  readonly values: SqlValue[] = [];
  readonly #conditions: string[] = [];

  /** The placeholder of a new value. */
  bind(value: SqlValue): string {
    return `$${this.values.push(value)}`;
  }

  add(condition: string): void {
    this.#conditions.push(condition);
  }

  /** Adds `column = value`, unless the value is absent. */
  equal(column: string, value: string | null | undefined): void {
    if (typeof value === 'string') this.add(`${column} = ${this.bind(withoutNul(value))}`);
  }

  get where(): string {
    return this.#conditions.length === 0 ? '' : `WHERE ${this.#conditions.join(' AND ')}`;
  }
}

/** PostgreSQL refuses NUL even in a comparison. No stored text has one, so its stand-in matches nothing. */
export function withoutNul(text: string): string {
  return text.replaceAll('\0', '\u0001');
}

export function dateOrNull(text: string | null): Date | null {
  return text === null ? null : new Date(text);
}

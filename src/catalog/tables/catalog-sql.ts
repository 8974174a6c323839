import type { Sql, SqlValue } from '../../database/session.js';

/** Runs SQL on the catalog, inside a transaction or outside. The same text must work on SQLite and on PostgreSQL. */
export type CatalogSql = Pick<Sql, 'rows' | 'execute'>;

/** Collects the conditions of a `WHERE` clause, with their values. */
export class Conditions {
  readonly values: SqlValue[] = [];
  readonly #conditions: string[] = [];

  /** Adds a value, and returns the placeholder to write for it, such as `$3`. */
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

/**
 * Replaces each NUL in a parameter's value with another control character, because PostgreSQL refuses NUL even in a
 * comparison. No slug, name or id can contain the replacement, so a lookup simply finds nothing.
 */
export function withoutNul(text: string): string {
  return text.replaceAll('\0', '\u0001');
}

export function dateOrNull(text: string | null): Date | null {
  return text === null ? null : new Date(text);
}

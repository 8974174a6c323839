import { Decimal } from '@prisma/client-runtime-utils';
import type { ApiValue } from '../../database/sql/dialect.js';
import { fromApiValue } from '../../database/sql/values.js';
import type { Row } from '../../project/untyped-client.js';
import { encodeCursor, orderTag } from './cursor.js';
import type { Criteria, PageResult, Read, RowResult } from './read-plan.js';

/**
 * Presents the result of reading a page as the parts of a GraphQL connection: rows, cursors, `totalCount`, `pageInfo`
 * and `aggregate`. Direct queries and resolvers both use it, so their answers agree.
 */
export class Page {
  readonly rows: readonly RowResult[];
  readonly totalCount: number;
  readonly #read: Read;
  readonly #criteria: Criteria;
  readonly #result: PageResult;
  #tag: string | undefined;

  constructor(read: Read, criteria: Criteria, result: PageResult) {
    const [found, count] = result;
    // The statement may have fetched one row more than the page holds, only to learn whether there is a next page.
    const rows = found.length > criteria.size ? found.slice(0, criteria.size) : found;
    this.rows = criteria.backward ? rows.toReversed() : rows;
    this.totalCount = count;
    this.#read = read;
    this.#criteria = criteria;
    this.#result = result;
  }

  cursor(row: RowResult | undefined): string | null {
    if (!row || !this.#read.cursors) return null;
    return encodeCursor((this.#tag ??= orderTag(this.#read.model, this.#criteria.order)), row.at(-1) as ApiValue[]);
  }

  get pageInfo(): Row {
    const { size, backward, offset } = this.#criteria;
    const ahead = this.#result[0].length > size;
    const behind = this.#result[2] || offset > 0;
    return {
      hasNextPage: backward ? behind : ahead,
      hasPreviousPage: backward ? ahead : behind,
      startCursor: this.cursor(this.rows[0]),
      endCursor: this.cursor(this.rows.at(-1)),
    };
  }

  /** Averages are worked out here from exact sums, so that every engine gives the same digits. */
  get aggregate(): Row {
    const groups = { sum: {} as Row, avg: {} as Row, min: {} as Row, max: {} as Row };
    const { aggregates } = this.#read;
    const values = this.#result[3];
    aggregates.forEach(({ operation, field }, i) => {
      const value = values[i] as string | number | null;
      if (operation === 'min' || operation === 'max') groups[operation][field.name] = fromApiValue(field, value);
      if (operation !== 'sum' || value === null) return;
      const exact = field.type === 'Decimal' || field.type === 'BigInt';
      groups.sum[field.name] = exact ? new Decimal(value).toFixed() : Number(value);
      const count = values[aggregates.findIndex((each) => each.operation === 'count' && each.field === field)] as
        number | undefined;
      if (count)
        groups.avg[field.name] =
          field.type === 'Decimal' ? new Decimal(value).div(count).toFixed() : Number(value) / count;
    });
    return groups;
  }
}

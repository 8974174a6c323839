import { badInput } from '../catalog/input-errors.js';
import { RowhouseError } from '../errors.js';

const DEFAULT_PAGE_SIZE = 20;
const MAX_PAGE_SIZE = 1000;

export interface PageArgs {
  readonly first?: number | null;
  readonly after?: string | null;
}

export interface AdminPage<Node> {
  readonly nodes: Node[];
  readonly pageInfo: { readonly hasNextPage: boolean; readonly endCursor: string | null };
}

/**
 * Reads one page of a list for the admin API, after checking its size. It asks `read` for one row more than the page
 * holds, to learn whether another page follows.
 */
export async function readPage<Node>(
  { first }: PageArgs,
  read: (limit: number) => Promise<Node[]>,
  cursorOf: (node: Node) => string,
): Promise<AdminPage<Node>> {
  const size = first ?? DEFAULT_PAGE_SIZE;
  if (size < 0) throw badInput('first', `\`first\` cannot be negative, and is ${size}.`);
  if (size > MAX_PAGE_SIZE)
    throw new RowhouseError('LIMIT_EXCEEDED', `A page holds ${MAX_PAGE_SIZE} rows at most, not ${size}.`);
  const rows = await read(size + 1);
  const nodes = rows.slice(0, size);
  const last = nodes.at(-1);
  return {
    nodes,
    pageInfo: { hasNextPage: rows.length > size, endCursor: last === undefined ? null : cursorOf(last) },
  };
}

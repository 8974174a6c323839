import type { TenantStatus } from '../catalog/tenant-record.js';
import type { Fleet } from '../fleet/fleet.js';
import { readPage, type AdminPage, type PageArgs } from './page.js';

export interface SlugPageArgs extends PageArgs {
  readonly slugs?: readonly string[] | null;
}

/**
 * Pages a field that has one result for each tenant. It picks a page of slugs, from `args.slugs` or else from the
 * tenants that have one of `statuses`, and has `visit` produce the results for just those.
 */
export async function mapTenantPage<Node>(
  { catalog }: Fleet,
  args: SlugPageArgs,
  statuses: readonly TenantStatus[],
  visit: (slugs: readonly string[]) => Promise<Node[]>,
): Promise<AdminPage<Node>> {
  const { slugs, after } = args;
  async function read(first: number): Promise<string[]> {
    if (slugs) return [...new Set(slugs)].filter((slug) => !after || slug > after).sort();
    return (await catalog.tenants.page({ statuses }, { first, after })).map(({ slug }) => slug);
  }
  const { nodes, pageInfo } = await readPage(args, read, (slug) => slug);
  return { nodes: await visit(nodes), pageInfo };
}

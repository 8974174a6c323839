import type { IResolvers } from '@graphql-tools/utils';

/** What the server knows of an admin request, which it has already authenticated. */
export interface AdminContext {
  /** The host that the request came to, in lower case and punycode, with no port. */
  readonly host?: string | undefined;
}

/**
 * One topic of the admin API: a piece of the schema with its resolvers. Its `typeDefs` may extend `Query`, `Mutation`
 * and `Tenant`, and may use `DateTime`, `JSON` and `PageInfo`. To add one, list it in `createAdminSchema`.
 */
export interface AdminModule {
  readonly typeDefs: string;
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- Each resolver states the type of its own parent.
  readonly resolvers: IResolvers<any, AdminContext>;
}

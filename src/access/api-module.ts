import type { Resolvers } from '../project/config.js';

/** A built-in addition to the tenant API. */
export interface ApiModule {
  readonly typeDefs: string;
  readonly resolvers: Resolvers;
  /** Its root fields that any role may call, because they guard themselves. */
  readonly open: readonly string[];
  /** The rest, which are for `owner`. No rule can grant them. */
  readonly reserved: readonly string[];
}

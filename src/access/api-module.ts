import type { Resolvers } from '../project/config.js';

/** A built-in addition to the tenant API. */
export interface ApiModule {
  readonly typeDefs: string;
  readonly resolvers: Resolvers;
  /** Its root fields that any role may call, because they guard themselves. The rest are for `owner`. */
  readonly open: readonly string[];
}

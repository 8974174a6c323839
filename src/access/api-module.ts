import type { Resolvers } from '../project/config.js';

/** Types and resolvers that Rowhouse itself adds to the tenant API, such as those for users and signing in. */
export interface ApiModule {
  readonly typeDefs: string;
  readonly resolvers: Resolvers;
  /** The root fields that any role may call, because their resolvers do their own checks. */
  readonly open: readonly string[];
  /** The root fields that only `owner` may call. No access rule can grant them to another role. */
  readonly reserved: readonly string[];
}

import type { ApolloServerPlugin } from '@apollo/server';
import type { DocumentNode, GraphQLResolveInfo, GraphQLScalarType } from 'graphql';
import type { Caller, Context, Events, FieldOf, Log, Models, RowOf, Services, Tenant, WhereOf } from './context.js';

type Awaitable<T> = T | Promise<T>;

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- Only the app's SDL knows these types.
type FromSdl = any;

/** A GraphQL resolver for a field of the app's own `typeDefs`. */
export type Resolver = (parent: FromSdl, args: FromSdl, context: Context, info: GraphQLResolveInfo) => unknown;

type FieldResolver = Resolver | { resolve?: Resolver; subscribe?: Resolver };

/** Resolvers by type and field, as Apollo Server takes them. It may also hold enum values and custom scalars. */
export type Resolvers = Record<string, Record<string, FieldResolver | string | number> | GraphQLScalarType>;

/** What the generated API can do with a model. */
export type Operation = 'read' | 'create' | 'update' | 'delete' | 'subscribe';

/** How one model appears in the generated API. None of it restricts `context.db`. */
export interface ModelConfig<Row = Record<string, unknown>, Where = Record<string, unknown>, Field = string> {
  /** Its GraphQL type's name, from which its root fields' names follow. */
  name?: string;
  /** The plural of its name, for the list field and the bulk mutations, where the guess is wrong. */
  plural?: string;
  /**
   * More entries for its `where` input, by name. `type` is a GraphQL input type, such as `Boolean`, and `where` turns
   * the caller's value into a Prisma `where`.
   */
  filters?: Record<string, { type: string; description?: string; where: (value: FromSdl, context: Context) => Where }>;
  /** More fields. `type` is a GraphQL type, and `needs` names the fields that `resolve` reads from the row. */
  computed?: Record<
    string,
    {
      type: string;
      description?: string;
      needs: (keyof Row & string)[];
      resolve: (row: Row, context: Context) => unknown;
    }
  >;
  /** Fields and relations that the generated API never writes. */
  readOnly?: Field[];
  /** Checks the data of each generated write, nested ones too. Returns a message for each bad field. */
  validate?: (
    data: Partial<Row>,
    context: Context & { operation: 'create' | 'update' },
    // eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- A check that passes returns nothing.
  ) => Awaitable<Record<string, string | undefined | false> | undefined | void>;
  /** `false` takes an operation out of the API, even for `owner`. Nested input and cascades cannot get round that. */
  operations?: Partial<Record<Operation, boolean>>;
}

/**
 * `true` allows every row. A function allows the rows that match the Prisma `where` that it returns, and none if that
 * `where` has `undefined` anywhere in it. So `{ userId: caller.id }` is safe for a caller who has no id.
 */
export type Rule<Where = Record<string, unknown>> =
  boolean | ((context: { caller: Caller; tenant: Tenant }) => Where | boolean | undefined);

/** What one role may do with one model. What has no rule is forbidden. */
export interface ModelRules<Where = Record<string, unknown>> {
  /** The rows that the role sees, in every list, relation, filter and subscription. */
  read?: Rule<Where>;
  /** The rows that the role may create. */
  create?: Rule<Where>;
  /** The rows that the role may change. */
  update?: Rule<Where>;
  /** The rows that the role may delete. */
  delete?: Rule<Where>;
  /**
   * The only fields and relations that the role may read, create with, or update. No list means all of them. The fields
   * of the row's key can be read even if `read` leaves them out.
   */
  fields?: { read?: string[]; create?: string[]; update?: string[] };
}

/** Without generated types any string is a model's name, `$call` too, so each entry must also allow a list of names. */
type OrCallList<Rules> = string extends keyof Models ? Rules | string[] : Rules;

/** One role's rules, by the name of the model in the Prisma schema. */
export type RoleRules = { [Name in keyof Models]?: OrCallList<ModelRules<WhereOf<Name>>> } & {
  /** The app's own root fields that the role may call. */
  $call?: string[];
};

/** The parts of an HTTP request that can name a tenant. */
export interface TenantRequest {
  /** In lower case and punycode, with no port. */
  readonly host: string | undefined;
  /** The path of the request's URL. */
  readonly path: string;
  /** By name in lower case. */
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
}

/**
 * A way to find the tenant that a request names: `acme.example.com`, one of its custom domains, `/t/acme/graphql`, a
 * header, a cookie, a claim of the bearer token, a map from `Accept-Language` to slugs, or a function that returns a slug.
 */
export type TenantStrategy =
  | 'subdomain'
  | 'domain'
  | 'path'
  | { header: string }
  | { cookie: string }
  | { claim: string }
  | { language: Record<string, string> }
  | ((request: TenantRequest) => Awaitable<string | undefined>);

/** The events in a tenant's life for which `hooks` can have a function. */
export type TenantEvent =
  | 'registered'
  | 'suspended'
  | 'resumed'
  | 'renamed'
  | 'deleted'
  | 'undeleted'
  | 'purged'
  | 'restored'
  | 'cloned'
  | 'moved';

/** Bounds on one request. A request over any of them is refused with `LIMIT_EXCEEDED`, and stores nothing. */
export interface Limits {
  /** The size of the request's body. The default is 10 MB. */
  bodyBytes: number;
  /** The tokens in the GraphQL document. The default is 50,000. */
  tokens: number;
  /** How deep fields may nest. The default is 20. */
  depth: number;
  /** The aliases in an operation, with its fragments written out. The default is 200. */
  aliases: number;
  /** How deep objects may nest in a `where` or an `orderBy`. The default is 16. */
  filterDepth: number;
  /**
   * The rows in the `data` of all an operation's fields together, nested ones included. It also bounds the values in a
   * filter's list. The default is 50,000.
   */
  batchSize: number;
  /** The rows that could come back, where nested page sizes multiply. The default is 250,000. */
  cost: number;
}

type EventHandler<Payload> = (payload: Payload, context: Context) => unknown;

/** What an app adds to the API that its Prisma schema gives. Every key is optional, and an unknown one is an error. */
export interface Config {
  /**
   * SDL that adds types or extends generated ones: text, a parsed document, or a list of them.
   *
   * @example
   * ```ts
   * import { defineConfig } from 'rowhouse';
   *
   * export default defineConfig({
   *   typeDefs: 'extend type Query { productCount: Int! }',
   *   resolvers: { Query: { productCount: (_parent, _args, { db }) => db.product.count() } },
   * });
   * ```
   */
  typeDefs?: string | DocumentNode | (string | DocumentNode)[];
  /** The resolvers for `typeDefs`. Only `owner` may call a new root field, unless a role's `$call` names it. */
  resolvers?: Resolvers | Resolvers[];
  /** Apollo Server plugins. One server serves every tenant, so they see all tenants' requests. */
  plugins?: ApolloServerPlugin<Context>[];
  /** By name, a function that builds a service from the context. It is called on the service's first use in a request. */
  services?: { [Name in keyof Services]: (context: Context) => Services[Name] } & Record<
    string,
    (context: Context) => unknown
  >;
  /** Fills a new tenant, in one unit of work, before it can be reached. */
  seed?: (context: Context) => unknown;
  /** Fills each tenant that `rowhouse serve --demo` adds, after `seed`. */
  demo?: (context: Context) => unknown;
  /**
   * How each model appears in the generated API, by its name in the Prisma schema.
   *
   * @example
   * ```ts
   * import { defineConfig } from 'rowhouse';
   *
   * export default defineConfig({
   *   models: {
   *     Product: {
   *       filters: { cheaperThan: { type: 'Float', where: (price: number) => ({ price: { lt: price } }) } },
   *       computed: { label: { type: 'String!', needs: ['sku', 'name'], resolve: ({ sku, name }) => `${sku} ${name}` } },
   *       validate: ({ name }) => ({ name: name?.trim() === '' && 'A product needs a name.' }),
   *     },
   *     Order: { readOnly: ['placedAt'], operations: { delete: false } },
   *   },
   * });
   * ```
   */
  models?: { [Name in keyof Models]?: ModelConfig<RowOf<Name>, WhereOf<Name>, FieldOf<Name>> };
  /**
   * Handlers for the events that `context.publish` sends. They run after the commit, without holding up the answer. One
   * that throws is logged and not retried, and a crash loses the events that still wait.
   */
  events?: { [Name in keyof Events]?: EventHandler<Events[Name]> | EventHandler<Events[Name]>[] };
  /**
   * Rules by role and model. Whatever they do not allow is for `owner` alone. A request with no credential is `anonymous`.
   *
   * @example
   * ```ts
   * import { defineConfig } from 'rowhouse';
   *
   * export default defineConfig({
   *   access: {
   *     anonymous: { Product: { read: true } },
   *     customer: {
   *       Product: { read: true },
   *       Order: { read: ({ caller }) => ({ customer: { userId: caller.id } }) },
   *     },
   *   },
   * });
   * ```
   */
  access?: Record<string, RoleRules>;
  /** Changes the bounds on one request. */
  limits?: Partial<Limits>;
  /** `false` leaves users, sign-in and their fields out of the API. */
  users?: boolean;
  /** How a request names its tenant. The first strategy that finds a name decides. The default is `['subdomain', 'domain']`. */
  tenancy?: TenantStrategy[];
  /** The app's own per-tenant settings: any Standard Schema (such as Zod's), and what every tenant starts from. */
  settings?: { schema?: object; defaults?: Record<string, unknown> };
  /**
   * Called after each event in a tenant's life, in the process that caused it. `renamed` also gets the slug and name that
   * the tenant had. A hook that throws is logged and undoes nothing, and a crash can skip one.
   */
  hooks?: Partial<
    Record<TenantEvent, (event: { tenant: Tenant; previous?: Pick<Tenant, 'slug' | 'name'>; log: Log }) => unknown>
  >;
  /** Migrates a tenant that is behind on its first request, in place of answering 503. */
  migrateOnAccess?: boolean;
}

/**
 * Gives `rowhouse.config.ts` its types. It returns the configuration unchanged.
 *
 * @example
 * ```ts
 * import { defineConfig } from 'rowhouse';
 *
 * export default defineConfig({
 *   access: { anonymous: { Product: { read: true } } },
 *   seed: ({ db }) => db.category.create({ data: { name: 'General' } }),
 * });
 * ```
 */
export function defineConfig(config: Config): Config {
  return config;
}

import type { ApolloServerPlugin } from '@apollo/server';
import type { DocumentNode, GraphQLResolveInfo, GraphQLScalarType } from 'graphql';
import type { Caller, Context, Events, FieldOf, Log, Models, RowOf, Services, Tenant, WhereOf } from './context.js';

type Awaitable<T> = T | Promise<T>;

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- Only the app's SDL knows these types.
type FromSdl = any;

export type Resolver = (parent: FromSdl, args: FromSdl, context: Context, info: GraphQLResolveInfo) => unknown;

type FieldResolver = Resolver | { resolve?: Resolver; subscribe?: Resolver };

export type Resolvers = Record<string, Record<string, FieldResolver | string | number> | GraphQLScalarType>;

export type Operation = 'read' | 'create' | 'update' | 'delete' | 'subscribe';

export interface ModelConfig<Row = Record<string, unknown>, Where = Record<string, unknown>, Field = string> {
  /** Its GraphQL type's name, from which its root fields' names follow. */
  name?: string;
  plural?: string;
  /** More entries for its `where` input. `type` is a GraphQL input type, such as `Boolean`. */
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
  /** `false` takes an operation out of the API. */
  operations?: Partial<Record<Operation, boolean>>;
}

/** `true` allows every row; a function allows the rows that its `where` matches. */
export type Rule<Where = Record<string, unknown>> =
  boolean | ((context: { caller: Caller; tenant: Tenant }) => Where | boolean | undefined);

export interface ModelRules<Where = Record<string, unknown>> {
  read?: Rule<Where>;
  create?: Rule<Where>;
  update?: Rule<Where>;
  delete?: Rule<Where>;
  /** The only fields and relations that the role may read, create with, or update. No list means all of them. */
  fields?: { read?: string[]; create?: string[]; update?: string[] };
}

/** While the models are unknown, `$call` could be one of them, so each entry must allow its list. */
type OrCallList<Rules> = string extends keyof Models ? Rules | string[] : Rules;

export type RoleRules = { [Name in keyof Models]?: OrCallList<ModelRules<WhereOf<Name>>> } & {
  /** The app's own root fields that the role may call. */
  $call?: string[];
};

/** The parts of an HTTP request that can name a tenant. */
export interface TenantRequest {
  /** In lower case and punycode, with no port. */
  readonly host: string | undefined;
  readonly path: string;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
}

/** A way to find the slug that a request names. */
export type TenantStrategy =
  | 'subdomain'
  | 'domain'
  | 'path'
  | { header: string }
  | { cookie: string }
  | { claim: string }
  | { language: Record<string, string> }
  | ((request: TenantRequest) => Awaitable<string | undefined>);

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

export interface Limits {
  bodyBytes: number;
  tokens: number;
  depth: number;
  aliases: number;
  filterDepth: number;
  batchSize: number;
  cost: number;
}

type EventHandler<Payload> = (payload: Payload, context: Context) => unknown;

export interface Config {
  typeDefs?: string | DocumentNode | (string | DocumentNode)[];
  resolvers?: Resolvers | Resolvers[];
  plugins?: ApolloServerPlugin<Context>[];
  /** Each is built on its first use in a request. */
  services?: { [Name in keyof Services]: (context: Context) => Services[Name] } & Record<
    string,
    (context: Context) => unknown
  >;
  /** Fills a new tenant, in one unit of work, before it can be reached. */
  seed?: (context: Context) => unknown;
  /** Fills each tenant that `rowhouse serve --demo` adds, after `seed`. */
  demo?: (context: Context) => unknown;
  models?: { [Name in keyof Models]?: ModelConfig<RowOf<Name>, WhereOf<Name>, FieldOf<Name>> };
  events?: { [Name in keyof Events]?: EventHandler<Events[Name]> | EventHandler<Events[Name]>[] };
  access?: Record<string, RoleRules>;
  limits?: Partial<Limits>;
  /** `false` leaves users, sign-in and their fields out of the API. */
  users?: boolean;
  /** Tried in order. The default is `['subdomain', 'domain']`. */
  tenancy?: TenantStrategy[];
  /** The app's own per-tenant settings: any Standard Schema (such as Zod's), and what every tenant starts from. */
  settings?: { schema?: object; defaults?: Record<string, unknown> };
  /** Called after each event in a tenant's life. `renamed` also gets the slug and name that it had. */
  hooks?: Partial<
    Record<TenantEvent, (event: { tenant: Tenant; previous?: Pick<Tenant, 'slug' | 'name'>; log: Log }) => unknown>
  >;
  /** Migrates a tenant that is behind on its first request, in place of answering 503. */
  migrateOnAccess?: boolean;
}

/** Gives `rowhouse.config.ts` its types. */
export function defineConfig(config: Config): Config {
  return config;
}

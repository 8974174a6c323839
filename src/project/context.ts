import type DataLoader from 'dataloader';
import type { UntypedClient } from './untyped-client.js';

/* eslint-disable @typescript-eslint/no-empty-object-type -- An app fills these in by declaration merging. */

/**
 * Gives Rowhouse the types of the app's Prisma schema. Do not fill it in by hand: the generated `rowhouse-env.d.ts`
 * adds `client` (the app's Prisma client) and `models` (each model's types).
 */
export interface Register {}

/**
 * The app's services by name, as `context.services` has them. Add yours by declaration merging.
 *
 * @example
 * ```ts
 * import { defineConfig } from 'rowhouse';
 *
 * declare module 'rowhouse' {
 *   interface Services {
 *     greeter: { greet(): string };
 *   }
 * }
 *
 * export default defineConfig({
 *   services: { greeter: ({ tenant }) => ({ greet: () => `Welcome to ${tenant.name}` }) },
 * });
 * ```
 */
export interface Services {}

/**
 * A tenant's settings, as `context.tenant.settings` has them. These four are built in. Add the app's own by declaration
 * merging, and give them a schema and defaults under `settings` in the configuration.
 *
 * @example
 * ```ts
 * import type { Context } from 'rowhouse';
 *
 * declare module 'rowhouse' {
 *   interface TenantSettings {
 *     currency?: string;
 *   }
 * }
 *
 * export const currencyOf = ({ tenant }: Context) => tenant.settings.currency ?? 'EUR';
 * ```
 */
export interface TenantSettings {
  /** The origins whose pages may call the tenant's API, or `['*']` for any. */
  corsOrigins?: string[];
  /** Requests a minute, in place of `ROWHOUSE_RATE_LIMIT`. 0 turns the limit off. */
  rateLimit?: number;
  /** Lets anyone sign up as a user with this role, which cannot be `owner` or `anonymous`. */
  signUp?: { role: string };
  /**
   * An OpenID Connect issuer whose tokens the tenant trusts. Tenants with the same `issuer` and `audience` accept each
   * other's tokens, unless `tenantClaim` names a claim that must hold the tenant's id or slug.
   */
  oidc?: { issuer: string; audience: string; roleClaim?: string; defaultRole?: string; tenantClaim?: string };
}

/**
 * The app's domain events: each one's name and payload. Add yours by declaration merging.
 *
 * @example
 * ```ts
 * import type { Context } from 'rowhouse';
 *
 * declare module 'rowhouse' {
 *   interface Events {
 *     orderShipped: { orderId: number };
 *   }
 * }
 *
 * export async function ship(orderId: number, { db, publish }: Context) {
 *   await db.order.update({ where: { id: orderId }, data: { status: 'SHIPPED' } });
 *   publish('orderShipped', { orderId });
 * }
 * ```
 */
export interface Events {}

/* eslint-enable @typescript-eslint/no-empty-object-type */

/** One customer of the app, with a database of its own. */
export interface Tenant {
  /** It never changes, and is never given to another tenant. */
  readonly id: string;
  /** Its name in addresses, as in `acme.example.com`. An admin can change it. */
  readonly slug: string;
  /** Its name for people to read. */
  readonly name: string;
  /** Its own settings, laid over those of its ancestors, laid over the app's defaults. */
  readonly settings: Readonly<TenantSettings>;
}

/** Who is making the request. */
export interface Caller {
  /** How the caller was identified. `system` is the app's own code outside a request: a seed, a handler, `withTenant`. */
  readonly kind: 'anonymous' | 'apiKey' | 'user' | 'system';
  /** The user's or the API key's id. Anonymous and system callers have none. */
  readonly id: string | undefined;
  /** The name under which `access` holds the caller's rules. `owner` may do everything. */
  readonly role: string;
  /** A user's address. Sign-up does not verify it, so base rules on `id`. */
  readonly email?: string;
}

type LogMethod = ((message: string) => void) & ((fields: object, message?: string) => void);

/**
 * A structured logger, called as pino's is. In a context, each of its lines names the tenant.
 *
 * @example
 * ```ts
 * import type { Context } from 'rowhouse';
 *
 * export function reportLowStock(sku: string, { log }: Context) {
 *   log.warn({ sku }, 'Stock is low');
 * }
 * ```
 */
export interface Log {
  /** Logs detail that is left out unless `LOG_LEVEL` is `debug` or `trace`. */
  readonly debug: LogMethod;
  /** Logs a normal event. */
  readonly info: LogMethod;
  /** Logs something that may need attention. */
  readonly warn: LogMethod;
  /** Logs a failure. Pass the error as the field `err`. */
  readonly error: LogMethod;
  /** A logger that adds `fields` to each line. */
  child(fields: Record<string, unknown>): Log;
}

/**
 * A tenant's Prisma client: its models, raw queries and `$transaction`. Rowhouse owns its connections, so it has no
 * `$connect`, `$disconnect`, `$on` or `$extends`. Access rules do not restrict it.
 *
 * @example
 * ```ts
 * import type { Db } from 'rowhouse';
 *
 * export const soldOut = (db: Db) => db.product.findMany({ where: { stock: 0 } });
 * ```
 */
export type Db = Register extends { client: infer Client }
  ? Omit<Client, '$connect' | '$disconnect' | '$on' | '$extends'>
  : UntypedClient;

/** The shapes that one model gives to the configuration and the loaders. */
export interface ModelTypes {
  /** A row, as Prisma returns it. */
  row: Record<string, unknown>;
  /** Its Prisma `where` input. */
  where: Record<string, unknown>;
  /** What its loader takes. */
  key: unknown;
  /** The names of its fields and relations. */
  field: string;
}

/** Each model's `ModelTypes`, by its name in the Prisma schema. */
export type Models = Register extends { models: infer Known } ? Known : Record<string, ModelTypes>;

/** A model's row. */
export type RowOf<Name extends keyof Models> = Models[Name] extends { row: infer Row } ? Row : never;
/** A model's Prisma `where` input. */
export type WhereOf<Name extends keyof Models> = Models[Name] extends { where: infer Where } ? Where : never;
/** What a model's loader takes. */
export type KeyOf<Name extends keyof Models> = Models[Name] extends { key: infer Key } ? Key : never;
/** The names of a model's fields and relations. */
export type FieldOf<Name extends keyof Models> = Models[Name] extends { field: infer Field } ? Field : never;

/** Reads one model's rows. Calls made in the same tick share one statement, and results are kept until the next write. */
export interface ModelLoader<Row, Key = unknown> {
  /** The row with this key: a value, or an object for a composite key. */
  load(key: Key): Promise<Row | null>;
  /** Loads the rows that have a value in `field`, in key order. */
  manyBy<Field extends keyof Row & string>(field: Field): Pick<DataLoader<Row[Field], Row[]>, 'load'>;
}

/** A loader for each model, under the name that `db` gives the model. */
export type Loaders = {
  readonly [Name in keyof Models as Uncapitalize<Name & string>]: ModelLoader<RowOf<Name>, KeyOf<Name>>;
};

/**
 * What every resolver, service, event handler and seed is given. It lives for one request, and its `db` throws after that.
 *
 * @example
 * ```ts
 * import type { Context } from 'rowhouse';
 *
 * export async function myOrders(_parent: unknown, _args: unknown, { db, caller }: Context) {
 *   if (caller.id === undefined) return [];
 *   return db.order.findMany({ where: { customer: { userId: caller.id } } });
 * }
 * ```
 */
export interface Context {
  /** The tenant that the request is for. */
  readonly tenant: Tenant;
  /** Who is making the request. */
  readonly caller: Caller;
  /** The tenant's Prisma client. In a mutation, all its calls are in the mutation's one transaction. */
  readonly db: Db;
  /**
   * Batched reads of rows, for resolvers that would otherwise run a query for each parent. Rules do not restrict them.
   *
   * @example
   * ```ts
   * import type { Context } from 'rowhouse';
   *
   * export const customerOf = (customerId: number, { loaders }: Context) => loaders.customer.load(customerId);
   * export const linesOf = (orderId: number, { loaders }: Context) => loaders.orderLine.manyBy('orderId').load(orderId);
   * ```
   */
  readonly loaders: Loaders;
  /** The app's services. Each is built on its first use in the request, and shares this context. */
  readonly services: Services;
  /** A logger whose lines name the tenant. */
  readonly log: Log;
  /** Hands a domain event to the app's handlers once the unit of work has committed. A rollback drops the event. */
  readonly publish: <Name extends keyof Events>(name: Name, payload: Events[Name]) => void;
}

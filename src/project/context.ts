import type DataLoader from 'dataloader';
import type { UntypedClient } from './untyped-client.js';

/* eslint-disable @typescript-eslint/no-empty-object-type -- An app fills these in by declaration merging. */

/** `rowhouse-env.d.ts` adds `client` (the app's Prisma client) and `models` (each model's types) here. */
export interface Register {}

/** The app's services by name. */
export interface Services {}

/** The app's per-tenant settings. */
export interface TenantSettings {
  /** Origins that a browser may call the tenant's API from. */
  corsOrigins?: string[];
  /** Requests a minute; 0 turns the limit off. */
  rateLimit?: number;
  /** Lets anyone sign up, with this role. */
  signUp?: { role: string };
  /** An OpenID Connect issuer whose tokens the tenant trusts. */
  oidc?: { issuer: string; audience: string; roleClaim?: string; defaultRole?: string; tenantClaim?: string };
}

/** The app's domain events: each name's payload. */
export interface Events {}

/* eslint-enable @typescript-eslint/no-empty-object-type */

export interface Tenant {
  readonly id: string;
  readonly slug: string;
  readonly name: string;
  /** Its own, over its parents', over the app's defaults. */
  readonly settings: Readonly<TenantSettings>;
}

export interface Caller {
  /** `system` is the app's own code outside a request: a seed, a hook, `withTenant`. */
  readonly kind: 'anonymous' | 'apiKey' | 'user' | 'system';
  /** The user's or the API key's id. Anonymous and system callers have none. */
  readonly id: string | undefined;
  readonly role: string;
  readonly email?: string;
}

type LogMethod = ((message: string) => void) & ((fields: object, message?: string) => void);

export interface Log {
  readonly debug: LogMethod;
  readonly info: LogMethod;
  readonly warn: LogMethod;
  readonly error: LogMethod;
  child(fields: Record<string, unknown>): Log;
}

/** The tenant's Prisma client. Rowhouse owns its connections. */
export type Db = Register extends { client: infer Client }
  ? Omit<Client, '$connect' | '$disconnect' | '$on' | '$extends'>
  : UntypedClient;

/** The shapes that one model gives to the configuration and the loaders. */
export interface ModelTypes {
  row: Record<string, unknown>;
  where: Record<string, unknown>;
  /** What its loader takes. */
  key: unknown;
  /** The names of its fields and relations. */
  field: string;
}

/** Each model's `ModelTypes`, by its name in the Prisma schema. */
export type Models = Register extends { models: infer Known } ? Known : Record<string, ModelTypes>;

export type RowOf<Name extends keyof Models> = Models[Name] extends { row: infer Row } ? Row : never;
export type WhereOf<Name extends keyof Models> = Models[Name] extends { where: infer Where } ? Where : never;
export type KeyOf<Name extends keyof Models> = Models[Name] extends { key: infer Key } ? Key : never;
export type FieldOf<Name extends keyof Models> = Models[Name] extends { field: infer Field } ? Field : never;

export interface ModelLoader<Row, Key = unknown> {
  /** The row with this key: a value, or an object for a composite key. */
  load(key: Key): Promise<Row | null>;
  /** Loads the rows that have a value in `field`, in key order. */
  manyBy<Field extends keyof Row & string>(field: Field): Pick<DataLoader<Row[Field], Row[]>, 'load'>;
}

export type Loaders = {
  readonly [Name in keyof Models as Uncapitalize<Name & string>]: ModelLoader<RowOf<Name>, KeyOf<Name>>;
};

/** What every resolver, service and hook is given. It lives for one request. */
export interface Context {
  readonly tenant: Tenant;
  readonly caller: Caller;
  readonly db: Db;
  readonly loaders: Loaders;
  readonly services: Services;
  readonly log: Log;
  /** Hands a domain event to the app's handlers once the unit of work has committed. */
  readonly publish: <Name extends keyof Events>(name: Name, payload: Events[Name]) => void;
}

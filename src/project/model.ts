// The data model: the app's Prisma schema in the form that the rest of Rowhouse works from. `schema/build-model.ts`
// builds it. Fields that are marked `@ignore` or have an `Unsupported` type are absent.

/** The database engines that Rowhouse runs on, by the names that a Prisma `datasource` gives them. */
export const PROVIDERS = ['sqlite', 'postgresql'] as const;

/** The name of a database engine. */
export type Provider = (typeof PROVIDERS)[number];

/** The type of a field that is stored in a column: one of Prisma's scalar types, or an enum. */
export type FieldType =
  'String' | 'Int' | 'BigInt' | 'Float' | 'Decimal' | 'Boolean' | 'DateTime' | 'Json' | 'Bytes' | 'Enum';

interface Documented {
  readonly name: string;
  /** The doc comment, without `@hidden`. */
  readonly description: string | undefined;
  /** Whether its doc comment holds `@hidden`, which leaves it out of the GraphQL API. */
  readonly hidden: boolean;
}

/** An enum of the Prisma schema. */
export interface Enum extends Documented {
  /** The type's name in PostgreSQL. */
  readonly dbName: string;
  /** Its `@@schema`, if any. */
  readonly schema: string | undefined;
  /** In the schema's order. */
  readonly values: readonly { readonly name: string; readonly dbName: string; readonly description?: string }[];
}

/** A field of a model that is stored in a column. A field that leads to another model is a `Relation`. */
export interface Field extends Documented {
  readonly column: string;
  readonly type: FieldType;
  readonly enum: Enum | undefined;
  /** `@db.VarChar(20)` is `{ name: 'VarChar', args: ['20'] }`. It applies on PostgreSQL only. */
  readonly nativeType: { readonly name: string; readonly args: readonly string[] } | undefined;
  readonly list: boolean;
  readonly required: boolean;
  /** A create may leave it out: it has `@default` or `@updatedAt`. */
  readonly hasDefault: boolean;
  readonly updatedAt: boolean;
  /** It is part of a unique key or a foreign key. */
  readonly inKey: boolean;
  readonly autoincrement: boolean;
  /** The database makes its default: `autoincrement()` or `dbgenerated()`. */
  readonly databaseDefault: boolean;
}

/** What happens to a row when the row that its foreign key points at is deleted, or gets a new key. */
export type ReferentialAction = 'Cascade' | 'Restrict' | 'NoAction' | 'SetNull' | 'SetDefault';

/** One side of a relation: the field of `model` that leads to rows of `target`. */
export interface Relation extends Documented {
  readonly model: Model;
  readonly target: Model;
  /** The same relation seen from the target; absent when that side is `@ignore`d. */
  readonly opposite: Relation | undefined;
  readonly list: boolean;
  readonly required: boolean;
  /** Whether `from` is the foreign key. Otherwise `to` is, or the relation has a `link` table. */
  readonly holdsKey: boolean;
  /** Rows are related where `from` (on `model`) equals `to` (on `target`). With a `link`, these are the two ids. */
  readonly from: readonly Field[];
  readonly to: readonly Field[];
  /** For an implicit many-to-many relation: its join table, and the columns there that hold `from` and `to`. */
  readonly link:
    | { readonly table: string; readonly schema: string | undefined; readonly from: 'A' | 'B'; readonly to: 'A' | 'B' }
    | undefined;
  /** What deleting the referenced row does to the row with the foreign key. The same on both sides. */
  readonly onDelete: ReferentialAction;
  /** What changing the referenced row's key does to the row with the foreign key. The same on both sides. */
  readonly onUpdate: ReferentialAction;
}

/** One or more fields that identify a row: an `@id`, `@@id`, `@unique` or `@@unique`. */
export interface UniqueKey {
  /** Its name in a Prisma `where`: `email`, or `orderId_productId`. */
  readonly name: string;
  readonly fields: readonly Field[];
}

/** A model or a view of the Prisma schema. */
export interface Model extends Documented {
  /** Its property on a Prisma client: `orderLine`. */
  readonly delegate: string;
  readonly table: string;
  /** Its `@@schema`, if any. */
  readonly schema: string | undefined;
  /** It can only be read: it is a view, or has no key that Prisma can use. */
  readonly view: boolean;
  /** Whether Prisma can create its rows. A required `Unsupported` field with no default prevents that. */
  readonly creatable: boolean;
  readonly fields: ReadonlyMap<string, Field>;
  readonly relations: ReadonlyMap<string, Relation>;
  /**
   * The relations through which other rows point at this model, but which are not in `relations` because of an
   * `@ignore`. They are not in the API, but a delete must still take those rows into account.
   */
  readonly ignoredRelations: readonly Relation[];
  /** The id, or else the first unique key whose fields are all required. Only a view can have none. */
  readonly key: UniqueKey | undefined;
  /** Every unique key, with `key` first. */
  readonly uniques: readonly UniqueKey[];
}

/** All the models and enums of the Prisma schema, by name. */
export interface DataModel {
  readonly models: ReadonlyMap<string, Model>;
  readonly enums: ReadonlyMap<string, Enum>;
  /** With `prisma`, the database has no foreign keys, so the code that writes must carry out their actions. */
  readonly relationMode: 'foreignKeys' | 'prisma';
}

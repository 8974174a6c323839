// Prisma generates a client's types from the app's schema, which Rowhouse sees only at run time. Rowhouse's own code
// therefore calls the client through these loose types, and the cast that this needs is kept here.

/** A row of any model, by field name. */
export type Row = Record<string, unknown>;

type Args = Record<string, unknown>;

/** The methods of one model on a Prisma client, such as `db.order`. Prisma calls that object a delegate. */
export interface UntypedDelegate {
  findMany(args?: Args): Promise<Row[]>;
  findFirst(args?: Args): Promise<Row | null>;
  findUnique(args: Args): Promise<Row | null>;
  count(args?: Args): Promise<number>;
  aggregate(args: Args): Promise<Row>;
  groupBy(args: Args): Promise<Row[]>;
  create(args: Args): Promise<Row>;
  createMany(args: Args): Promise<{ count: number }>;
  createManyAndReturn(args: Args): Promise<Row[]>;
  update(args: Args): Promise<Row>;
  updateMany(args: Args): Promise<{ count: number }>;
  updateManyAndReturn(args: Args): Promise<Row[]>;
  upsert(args: Args): Promise<Row>;
  delete(args: Args): Promise<Row>;
  deleteMany(args?: Args): Promise<{ count: number }>;
}

/** A Prisma client for any schema. */
export type UntypedClient = Readonly<Record<string, UntypedDelegate>>;

/** A model's methods on a Prisma client. */
export function delegateOf(client: object, model: { readonly delegate: string }): UntypedDelegate {
  return (client as UntypedClient)[model.delegate] as UntypedDelegate;
}

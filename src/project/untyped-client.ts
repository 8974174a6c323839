// The seam between Rowhouse and a Prisma client whose models are known only at run time.

export type Row = Record<string, unknown>;

type Args = Record<string, unknown>;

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

export type UntypedClient = Readonly<Record<string, UntypedDelegate>>;

/** A model's methods on a Prisma client. */
export function delegateOf(client: object, model: { readonly delegate: string }): UntypedDelegate {
  return (client as UntypedClient)[model.delegate] as UntypedDelegate;
}

import { type GraphQLResolveInfo, locatedError, responsePathAsArray } from 'graphql';
import { RowhouseError } from '../../errors.js';
import type { Context } from '../../project/context.js';
import type { Row } from '../../project/untyped-client.js';
import { apiStateOf } from '../execute/api-state.js';
import { limitExceeded, limitsOf } from '../limits.js';
import type { ApiModel } from '../schema/api-model.js';
import { keyFromArguments, type ApiTypes } from '../schema/api-types.js';
import { createRows } from './create-rows.js';
import { deferDelete } from './deferred-delete.js';
import { deleteRow, deleteRows, findDeletable } from './delete-rows.js';
import type { RowKey } from './find-references.js';
import { bulkFilter } from './input/bulk-filter.js';
import { DraftParser, type Draft } from './input/draft.js';
import { returningBatch, returningRow, type Returning } from './returning.js';
import { updateRow, updateRows } from './update-rows.js';
import { upsertRows } from './upsert-rows.js';
import { WriteScope } from './write-scope.js';

export type MutationResolver = (
  parent: unknown,
  args: Row,
  context: Context,
  info: GraphQLResolveInfo,
) => Promise<unknown>;

/** What a batch field resolves to. Whether the caller may read the rows matters only if it asks for them. */
export interface BatchResult {
  readonly count: number;
  readonly nodes: () => Promise<Row[]>;
}

type Store = (scope: WriteScope, drafts: readonly Draft[], returning: Returning) => Promise<Row[]>;

/** The resolvers of one model's mutations. */
export function mutationResolvers(types: ApiTypes, api: ApiModel) {
  const { model } = api;
  const { batchSize } = limitsOf(types.project.config);
  const keyOf = (args: Row): RowKey => ({ fields: api.key?.fields ?? [], values: keyFromArguments(api, args) });

  const resolver =
    (work: (scope: WriteScope, args: Row, info: GraphQLResolveInfo) => Promise<unknown>): MutationResolver =>
    async (_, args, context, info) => {
      const scope = new WriteScope(types, context);
      // With no foreign keys, nothing else stops one write from deleting the row that another has just linked to.
      if (scope.emulatesForeignKeys) await scope.session.lock('relations');
      const result = await work(scope, args, info);
      if (scope.restricted) await scope.runPendingChecks();
      return result;
    };

  /** The limit is on the whole operation, as its fields can all use the same large variable. */
  function parse({ context }: WriteScope, data: unknown): Draft[] {
    const parser = new DraftParser();
    const drafts = Array.isArray(data)
      ? data.map((item: Row, index) => parser.parse(model, item, ['data', index]))
      : [parser.parse(model, data as Row, ['data'])];
    const state = apiStateOf(context);
    state.inputRows = (state.inputRows ?? 0) + parser.rows;
    if (state.inputRows <= batchSize) return drafts;
    throw limitExceeded(
      'The number of rows to write, nested ones included,',
      batchSize,
      'Send them in several batches.',
    );
  }

  async function requireReadableRows(scope: WriteScope, rows: Row[]): Promise<Row[]> {
    if (await scope.allMatch(model, rows, scope.policy.filter(model, 'read'))) return rows;
    throw new RowhouseError(
      'FORBIDDEN',
      `The caller may not read the ${model.name} that it writes. Select only "__typename", or a batch's "count".`,
    );
  }

  const one = (store: Store) =>
    resolver(async (scope, { data }, { fieldNodes }) => {
      const returning = returningRow(types, api, fieldNodes);
      const rows = await store(scope, parse(scope, data), returning);
      await scope.runPendingChecks();
      const showsNothing = returning !== 'whole' && returning.length === 0;
      return (showsNothing ? rows : await requireReadableRows(scope, rows))[0];
    });

  const many = (store: Store) =>
    resolver(async (scope, { data }, { fieldNodes }): Promise<BatchResult> => {
      const drafts = parse(scope, data);
      const rows = await store(scope, drafts, returningBatch(types, api, fieldNodes));
      return { count: drafts.length, nodes: () => requireReadableRows(scope, rows) };
    });

  const create: Store = (scope, drafts, returning) => {
    scope.policy.require(model, 'create');
    return createRows(scope, model, drafts, returning);
  };

  const upsert: Store = (scope, drafts, returning) => {
    if (!scope.policy.role.allows(model, 'update')) scope.policy.require(model, 'create');
    return upsertRows(scope, api, drafts, returning);
  };

  return {
    createOne: one(create),
    createMany: many(create),
    upsertOne: one(upsert),
    upsertMany: many(upsert),

    updateOne: resolver((scope, args, { fieldNodes }) => {
      const [draft] = parse(scope, args.data) as [Draft];
      return updateRow(scope, model, keyOf(args), draft, returningRow(types, api, fieldNodes));
    }),

    updateMany: resolver(async (scope, { where, data }) => {
      scope.policy.require(model, 'update');
      const [draft] = parse(scope, data) as [Draft];
      return { count: await updateRows(scope, model, bulkFilter(scope.policy, model, where), draft) };
    }),

    deleteOne: resolver(async (scope, args, { fieldNodes, path }) => {
      const returning = returningRow(types, api, fieldNodes);
      const row = await findDeletable(scope, model, keyOf(args), returning);
      const remove = () =>
        deleteRow(scope, model, keyOf(args)).catch((error: unknown) => {
          throw locatedError(error, fieldNodes, responsePathAsArray(path));
        });
      if (returning === 'whole') deferDelete(scope.context, remove);
      else await remove();
      return row;
    }),

    deleteMany: resolver(async (scope, { where }) => {
      scope.policy.require(model, 'delete');
      return { count: await deleteRows(scope, model, bulkFilter(scope.policy, model, where)) };
    }),
  };
}

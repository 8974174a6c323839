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

/**
 * What a batch field such as `createOrders` resolves to. `nodes` is a function because it checks that the caller may
 * read the rows, which matters only if they are selected.
 */
export interface BatchResult {
  readonly count: number;
  readonly nodes: () => Promise<Row[]>;
}

/** Creates or upserts rows. */
type Store = (scope: WriteScope, drafts: readonly Draft[], returning: Returning) => Promise<Row[]>;

/**
 * The resolvers of one model's generated mutations. Each parses its `data` into drafts, passes them to create-rows.ts,
 * update-rows.ts, upsert-rows.ts or delete-rows.ts, and then checks the written rows against the caller's rules.
 *
 * None of them commits. They run inside the unit of work that `runMutation` in execute/executor.ts opens for the whole
 * operation, so throwing at any point, even after a write, undoes everything.
 */
export function mutationResolvers(types: ApiTypes, api: ApiModel) {
  const { model } = api;
  const { batchSize } = limitsOf(types.project.config);
  const keyOf = (args: Row): RowKey => ({ fields: api.key?.fields ?? [], values: keyFromArguments(api, args) });

  const resolver =
    (work: (scope: WriteScope, args: Row, info: GraphQLResolveInfo) => Promise<unknown>): MutationResolver =>
    async (_, args, context, info) => {
      const scope = new WriteScope(types, context);
      // Without foreign keys in the database, one request could check that a row exists, a second delete it, and the
      // first then link to it. The lock makes the tenant's generated mutations take turns.
      if (scope.emulatesForeignKeys) await scope.session.lock('relations');
      const result = await work(scope, args, info);
      if (scope.restricted) await scope.runPendingChecks();
      return result;
    };

  /**
   * Parses `data`, and counts its rows towards `limits.batchSize`. The limit is on the whole operation, because each of
   * its fields could use the same large variable.
   */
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
      // A selection of more than plain columns may read related rows, so the row has to exist until that is done.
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

import { GraphQLEnumType, type GraphQLFieldConfig, type GraphQLFieldConfigMap, GraphQLObjectType } from 'graphql';
import { sessionOf } from '../../access/context-session.js';
import type { RowChange } from '../../database/session.js';
import type { Context } from '../../project/context.js';
import type { Row } from '../../project/untyped-client.js';
import { policyOf } from '../execute/api-state.js';
import { and } from '../filter/filter.js';
import type { ApiModel } from '../schema/api-model.js';
import { nonNull, type ApiTypes } from '../schema/api-types.js';
import { objectType } from '../schema/object-type.js';
import { whereType } from '../schema/where-type.js';
import type { ChangeHub } from './change-hub.js';
import { ChangeIterator } from './change-iterator.js';
import { matchingChanges } from './matching-changes.js';

function changeType(types: ApiTypes, api: ApiModel): GraphQLObjectType {
  const values = { CREATED: {}, UPDATED: {}, DELETED: {} };
  const kind = types.derived('ChangeKind', '', (name) => new GraphQLEnumType({ name, values }));
  const fields = {
    kind: { type: nonNull(kind) },
    node: {
      description: 'The row after the change, or as it was before it was deleted.',
      type: nonNull(objectType(types, api)),
      resolve: ({ row }: RowChange) => row,
    },
  };
  return types.derived(api.names.type, 'Change', (name) => new GraphQLObjectType({ name, fields }));
}

function changedField(
  types: ApiTypes,
  api: ApiModel,
  hub: ChangeHub | undefined,
): GraphQLFieldConfig<unknown, Context, Row> {
  const { model } = api;
  return {
    description: `Each ${api.names.type} that is created, updated or deleted from now on, once that is committed.`,
    type: nonNull(changeType(types, api)),
    args: { where: { type: whereType(types, api) } },
    subscribe(_, { where }, context) {
      // A rule can depend on the tenant's settings, which may change while the subscription runs. So the filter is
      // built again for each batch of changes, from that batch's context.
      const filterIn = (current: Context) => {
        const policy = policyOf(current);
        return and([policy.require(model, 'read'), policy.where(model, where) ?? true]);
      };
      // Building it once now refuses a forbidden subscription at its start, rather than at the first change.
      filterIn(context);
      if (!hub) throw new Error('This API was built without subscriptions.');
      return new ChangeIterator(hub.watch(context.tenant.id, model), (changes, current) =>
        matchingChanges(sessionOf(current), model, changes, filterIn(current)),
      );
    },
    resolve: (change) => change,
  };
}

/**
 * The generated fields of `Subscription`, such as `orderChanged`. They must be run by `subscribe` in subscribe.ts, not
 * by graphql-js's own, because their events are batches that have yet to be filtered.
 */
export function subscriptionFields(
  types: ApiTypes,
  hub: ChangeHub | undefined,
): GraphQLFieldConfigMap<unknown, Context> {
  const watchable = [...types.models.values()].filter((api) => api.offers('read') && api.offers('subscribe'));
  return Object.fromEntries(watchable.map((api) => [`${api.names.one}Changed`, changedField(types, api, hub)]));
}

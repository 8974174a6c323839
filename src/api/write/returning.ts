import { type FieldNode, Kind } from 'graphql';
import type { Field, Model } from '../../project/model.js';
import type { ApiModel } from '../schema/api-model.js';
import type { ApiTypes } from '../schema/api-types.js';
import { keyFields } from './row-keys.js';

/**
 * What a write must return of its rows, as in SQL's RETURNING: some fields as well as the keys, whole rows, or nothing.
 * It is worked out from the mutation's selection, so that a large batch reads back no more than is shown.
 */
export type Returning = readonly Field[] | 'whole' | 'nothing';

export function returnedFields(model: Model, returning: Returning): Field[] {
  return returning === 'whole'
    ? [...model.fields.values()]
    : keyFields(model, returning === 'nothing' ? [] : returning);
}

/** The fields selected under `nodes`, or `undefined` if a fragment is used there, which this does not look into. */
function subfields(nodes: readonly FieldNode[]): FieldNode[] | undefined {
  const selections = nodes.flatMap(({ selectionSet }) => selectionSet?.selections ?? []);
  if (!selections.every((selection) => selection.kind === Kind.FIELD)) return undefined;
  return selections.filter(({ name }) => name.value !== '__typename');
}

/**
 * The columns that a selection on a written row needs. If it has anything but plain columns, such as a relation, a
 * computed field or a field with the app's own resolver, it needs the whole row.
 */
export function returningRow(types: ApiTypes, api: ApiModel, nodes: readonly FieldNode[]): Field[] | 'whole' {
  const ownResolvers = [types.project.config.resolvers ?? []]
    .flat()
    .map((resolvers) => resolvers[api.names.type] ?? {});
  const fields = subfields(nodes)?.map(({ name: { value: name } }) =>
    ownResolvers.some((resolvers) => name in resolvers) ? undefined : api.fields.get(name),
  );
  return fields?.every((field) => field !== undefined) ? fields : 'whole';
}

/** As `returningRow`, for a batch's `{ count nodes { … } }`. */
export function returningBatch(types: ApiTypes, api: ApiModel, nodes: readonly FieldNode[]): Returning {
  const selected = subfields(nodes)?.filter(({ name }) => name.value !== 'count');
  if (!selected?.every(({ name }) => name.value === 'nodes')) return 'whole';
  return selected.length === 0 ? 'nothing' : returningRow(types, api, selected);
}

import type { GraphQLField } from 'graphql';
import type { Field, Relation } from '../../project/model.js';
import type { ApiModel } from './api-model.js';

/**
 * Where a generated field's value comes from. It is kept in the GraphQL field's `extensions`, and is how the read
 * planner knows what to fetch for a selection. A field with no source is answered by its resolver alone, as is one that
 * the app added or took over.
 */
export type FieldSource =
  | { readonly kind: 'column'; readonly field: Field }
  /** One of the app's computed fields, which is worked out from the columns in `needs`. */
  | { readonly kind: 'computed'; readonly needs: readonly Field[] }
  /**
   * One row of a model, or with `many`, a connection. With `relation` they belong to a parent row; without, to a root
   * field.
   */
  | { readonly kind: 'rows'; readonly api: ApiModel; readonly many: boolean; readonly relation?: Relation };

export type RowsSource = Extract<FieldSource, { kind: 'rows' }>;

export const withSource = (source: FieldSource) => ({ extensions: { source } });

export function sourceOf(field: GraphQLField<unknown, unknown> | undefined): FieldSource | undefined {
  return field?.extensions.source as FieldSource | undefined;
}

import type { GraphQLField } from 'graphql';
import type { Field, Relation } from '../../project/model.js';
import type { ApiModel } from './api-model.js';

/** Where a generated field's value comes from. A field with none is the app's own, or one that it took over. */
export type FieldSource =
  | { readonly kind: 'column'; readonly field: Field }
  | { readonly kind: 'computed'; readonly needs: readonly Field[] }
  /** Rows of `api`: a root field's, or with `relation`, a parent row's. */
  | { readonly kind: 'rows'; readonly api: ApiModel; readonly many: boolean; readonly relation?: Relation };

export type RowsSource = Extract<FieldSource, { kind: 'rows' }>;

export const withSource = (source: FieldSource) => ({ extensions: { source } });

export function sourceOf(field: GraphQLField<unknown, unknown> | undefined): FieldSource | undefined {
  return field?.extensions.source as FieldSource | undefined;
}

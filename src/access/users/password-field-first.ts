import type { GraphQLResolveInfo } from 'graphql';
import { collectFields } from 'graphql/execution/collectFields.js';
import { RowhouseError } from '../../errors.js';

/**
 * A password is hashed before its mutation has written anything, so that no other writer waits for the hash. This
 * also keeps one request from trying many passwords under aliases.
 */
export function assertPasswordFieldIsFirst(info: GraphQLResolveInfo): void {
  const { schema, fragments, variableValues, parentType, operation } = info;
  const fields = collectFields(schema, fragments, variableValues, parentType, operation.selectionSet);
  const first = [...fields].find(([, nodes]) => nodes[0]?.name.value !== '__typename');
  if (first?.[0] !== info.path.key) {
    const message = `${info.fieldName} takes a password, so it must be the first field of its mutation.`;
    throw new RowhouseError('BAD_USER_INPUT', message);
  }
}

import type { GraphQLResolveInfo } from 'graphql';
import { collectFields } from 'graphql/execution/collectFields.js';
import { RowhouseError } from '../../errors.js';

/**
 * Throws unless the field that is being resolved is the first in its mutation, not counting `__typename`. Fields that
 * take a password call this, for two reasons.
 *
 * Hashing a password is slow. If an earlier field had written something, the transaction would hold its locks during
 * the hash, and other writers would wait. And only one field can be first, so an attacker cannot try many passwords in
 * one request by repeating `signIn` under aliases.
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

import type { Action } from '../../../access/role.js';
import type { Relation } from '../../../project/model.js';
import type { Row } from '../../../project/untyped-client.js';
import { and, hasCondition } from '../../filter/filter.js';
import type { WriteScope } from '../write-scope.js';

const ACTIONS: readonly Action[] = ['read', 'create', 'update', 'delete'];
/**
 * A row that is being linked already exists and is readable, so a link cannot gain the caller anything under its
 * model's create and read rules. Only these two count.
 */
const ON_LINKED_ROW: readonly Action[] = ['update', 'delete'];

/**
 * Checks the rows at the far end of a many-to-many `connect` or `disconnect`. Normally such a link counts as a write
 * only to the row that the mutation names. But if a rule looks through the link from the far row, as
 * `{ editors: { some: … } }` does, the caller must be allowed to update that row too. Otherwise a user could make
 * itself an editor of any row by updating its own.
 */
export async function checkLinkedRows(scope: WriteScope, relation: Relation, rows: readonly Row[]): Promise<void> {
  const { target, opposite } = relation;
  if (!scope.restricted || rows.length === 0 || !opposite || !decidesAccess(scope, opposite)) return;
  const { policy } = scope;
  const updatable = and([policy.role.allowsField(target, opposite.name, 'update'), policy.filter(target, 'update')]);
  if (!(await scope.allMatch(target, rows, updatable))) {
    throw policy.role.refusal(`update this ${target.name}, whose links decide who has access`);
  }
  scope.checkLater(target, 'update', rows);
}

/** Whether any of the caller's rules, on any model, has a condition on this relation. */
function decidesAccess({ types, policy }: WriteScope, relation: Relation): boolean {
  return [...types.models.keys()].some((model) =>
    (model === relation.model ? ON_LINKED_ROW : ACTIONS).some((action) =>
      hasCondition(policy.filter(model, action), (part) => part.kind === 'related' && part.relation === relation),
    ),
  );
}

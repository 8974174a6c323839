import type { Action } from '../../../access/rules/role.js';
import type { Relation } from '../../../project/model.js';
import type { Row } from '../../../project/untyped-client.js';
import { and, hasCondition } from '../../filter/filter.js';
import type { WriteScope } from '../write-scope.js';

const ACTIONS: readonly Action[] = ['read', 'create', 'update', 'delete'];
/** A row that is being linked exists and is readable, so its model's other two rules have nothing to add. */
const ON_LINKED_ROW: readonly Action[] = ['update', 'delete'];

/**
 * Linking many to many is a write to one row. But if a rule looks through the link from the other, as
 * `{ editors: { some: … } }` does, it is an update of that one too, or a user could name itself an editor of any row.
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

function decidesAccess({ types, policy }: WriteScope, relation: Relation): boolean {
  return [...types.models.keys()].some((model) =>
    (model === relation.model ? ON_LINKED_ROW : ACTIONS).some((action) =>
      hasCondition(policy.filter(model, action), (part) => part.kind === 'related' && part.relation === relation),
    ),
  );
}

// A foreign key's `onDelete` and `onUpdate` change rows that a mutation does not name. These checks make sure that the
// caller has the right to make those changes too.
import { RowhouseError } from '../../../errors.js';
import type { Model, Relation } from '../../../project/model.js';
import type { Row } from '../../../project/untyped-client.js';
import { and, keysIn, type Filter } from '../../filter/filter.js';
import type { Draft } from '../input/draft.js';
import { childRelations } from '../relations.js';
import { distinctTuples, identityOf, keyFields, keyOf } from '../row-keys.js';
import type { WriteScope } from '../write-scope.js';

/** The relations that point at a field which the draft sets. */
export function referencesTouched(model: Model, { values }: Draft): Relation[] {
  return childRelations(model).filter(({ from }) => from.some(({ name }) => Object.hasOwn(values, name)));
}

/**
 * Throws if an update changes a key that other rows may point at, unless the caller may update every row of their
 * model. The new key is copied to all the rows that point at it, including any that the caller cannot see.
 */
export function checkKeyChange(scope: WriteScope, model: Model, rows: readonly Row[], draft: Draft): void {
  for (const relation of referencesTouched(model, draft)) {
    const { from, target } = relation;
    const changes = rows.some((row) => identityOf(from, row) !== identityOf(from, { ...row, ...draft.values }));
    if (changes && changeableRows(scope, relation, 'update') !== true) {
      throw scope.policy.role.refusal(`change the key of a ${model.name}, as ${describe(target)} may point at it`);
    }
  }
}

/** Names a model's rows in an error, without revealing the name of a hidden model. */
const describe = (model: Model) => (model.hidden ? 'other rows' : `${model.name} rows`);

const actionOf = ({ onDelete }: Relation) => (onDelete === 'Cascade' ? 'delete' : 'update');

/** The relations whose rows a delete removes or changes. For the others, a row that points here blocks the delete. */
function relationsAffectedByDelete(model: Model): Relation[] {
  return childRelations(model).filter(({ onDelete }) => onDelete !== 'Restrict' && onDelete !== 'NoAction');
}

/** The rows at the far end of a relation that the caller may delete, or whose foreign key it may update. */
function changeableRows(
  { types, policy }: WriteScope,
  { target, to, opposite }: Relation,
  action: 'update' | 'delete',
): Filter {
  if (types.models.get(target)?.offers(action) === false) return false;
  const mayWrite = ({ name }: { name: string }) => policy.role.allowsField(target, name, 'update');
  if (action === 'update' && !to.every(mayWrite) && !(opposite && mayWrite(opposite))) return false;
  return and([policy.filter(target, 'read'), policy.filter(target, action)]);
}

/**
 * Whether deleting rows of `model` could cascade to a row that the caller may not delete or change. It looks only at
 * the schema and the rules, so that `checkCascades` and its statements can be skipped when the answer is no.
 */
export function mayReachForbiddenRows(scope: WriteScope, model: Model, seen = new Set([model])): boolean {
  return relationsAffectedByDelete(model).some((relation) => {
    if (changeableRows(scope, relation, actionOf(relation)) !== true) return true;
    const { target, onDelete } = relation;
    return onDelete === 'Cascade' && !seen.has(target) && mayReachForbiddenRows(scope, target, seen.add(target));
  });
}

/** Follows the cascades from `rows`, and throws if they reach a row that the caller may not delete or change. */
export async function checkCascades(scope: WriteScope, model: Model, rows: readonly Row[]): Promise<void> {
  const deleted = new Set<string>();
  const notYetDeleted = (of: Model, some: readonly Row[]) =>
    some.filter((row) => !deleted.has(of.name + identityOf(keyOf(of), row)));
  const levels: { model: Model; rows: readonly Row[] }[] = [];
  const markDeleted = (of: Model, some: readonly Row[]) => {
    for (const row of some) deleted.add(of.name + identityOf(keyOf(of), row));
    if (some.length > 0) levels.push({ model: of, rows: some });
  };

  markDeleted(model, rows);
  for (const level of levels) {
    for (const relation of relationsAffectedByDelete(level.model)) {
      const { target, from } = relation;
      const parents = keysIn(from, distinctTuples(from, level.rows));
      const reached = notYetDeleted(
        target,
        await scope.tables.selectRelated(relation, parents, true, keyFields(target)),
      );
      const action = actionOf(relation);
      if (!(await scope.allMatch(target, reached, changeableRows(scope, relation, action)))) {
        const message = `Deleting this ${model.name} would ${action} ${describe(target)} that the caller may not ${action}.`;
        throw new RowhouseError('FORBIDDEN', message);
      }
      if (action === 'delete') markDeleted(target, reached);
    }
  }
}

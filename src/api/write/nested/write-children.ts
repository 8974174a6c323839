import { tupleOf } from '../../../database/sql/values.js';
import type { Relation } from '../../../project/model.js';
import type { Row } from '../../../project/untyped-client.js';
import { and, keysIn } from '../../filter/filter.js';
import { linksOf } from '../../sql/link-table.js';
import { updateMatching } from '../apply-update.js';
import { checkLinkedRows } from '../checks/check-links.js';
import { findReadable, requireReadable } from '../find-references.js';
import { groupBy } from '../group-by.js';
import { emptyDraft, pointAt, pointAtNothing, type Draft, type NestedWrite } from '../input/draft.js';
import { inputError } from '../input/input-error.js';
import type { WriteAction } from '../input/writable.js';
import { keyFields, keyOf, theseRows } from '../row-keys.js';
import type { WriteScope } from '../write-scope.js';
import type { CreateRows } from './write-parents.js';

/** A nested write, with the relation that it is on and the row, already written, in whose input it was nested. */
interface OwnedWrite extends NestedWrite {
  readonly relation: Relation;
  readonly owner: Row;
}

/**
 * Does the nested writes that have to wait until their own row exists: those whose foreign key is on the related row,
 * as for an order's `lines`, or in a many-to-many link table. It runs after that row's INSERT or UPDATE.
 */
export async function writeChildren(
  scope: WriteScope,
  written: readonly { draft: Draft; row: Row }[],
  action: WriteAction,
  createRows: CreateRows,
): Promise<void> {
  const all = written.flatMap(({ draft, row }) =>
    [...draft.nested].map(([relation, write]): OwnedWrite => ({ ...write, relation, owner: row })),
  );
  for (const [relation, writes] of groupBy(all, (write) => write.relation)) {
    // A row that was just created has nothing to disconnect.
    if (action === 'update') for (const write of writes) await disconnect(scope, write);
    await (relation.link ? linkThroughTable : linkByForeignKey)(scope, relation, writes, createRows);
  }
}

const linkOf = ({ from, to }: Relation, owner: Row, other: Row) => [...tupleOf(from, owner), ...tupleOf(to, other)];

async function linkThroughTable(
  scope: WriteScope,
  relation: Relation,
  writes: readonly OwnedWrite[],
  createRows: CreateRows,
): Promise<void> {
  const created = await createRows(
    scope,
    relation.target,
    writes.flatMap(({ create }) => create),
    relation.to,
  );
  const connected = await requireReadable(
    scope,
    relation.target,
    writes.flatMap(({ connect }) => connect),
  );
  await checkLinkedRows(scope, relation, connected);
  const owners = [
    ...writes.flatMap(({ owner, create }) => create.map(() => owner)),
    ...writes.flatMap(({ owner, connect }) => connect.map(() => owner)),
  ];
  const links = [...created, ...connected].map((row, index) => linkOf(relation, owners[index] as Row, row));
  if (links.length > 0) await scope.tables.insertMissing(linksOf(relation).target, links);
}

async function linkByForeignKey(
  scope: WriteScope,
  relation: Relation,
  writes: readonly OwnedWrite[],
  createRows: CreateRows,
): Promise<void> {
  const adopt = (draft: Draft, owner: Row) => {
    pointAt(draft, relation.to, relation.from, owner);
    draft.linked.add(relation.opposite);
    return draft;
  };
  const drafts = writes.flatMap(({ owner, create }) => create.map((draft) => adopt(draft, owner)));
  if (drafts.length > 0) requireKeyAccess(scope, relation, 'create');
  await createRows(scope, relation.target, drafts, 'nothing');

  const rows = await requireReadable(
    scope,
    relation.target,
    writes.flatMap(({ connect }) => connect),
  );
  for (const { owner, connect, path } of writes.filter((write) => write.connect.length > 0)) {
    await relink(scope, relation, rows.splice(0, connect.length), adopt(emptyDraft(path), owner));
  }
}

async function disconnect(scope: WriteScope, write: OwnedWrite): Promise<void> {
  const { relation, owner, path } = write;
  const { target, link } = relation;
  const optional = relation.to.some(({ required }) => !required);
  const references = write.disconnect === true ? [] : write.disconnect;
  if (!link && !optional && (write.disconnect === true || references.length > 0)) {
    throw inputError(
      path,
      `Each ${target.name} needs its ${relation.model.name}. Delete it, or connect it to another.`,
    );
  }
  const named = [...(await findReadable(scope, target, references)).values()];
  if (link) {
    await checkLinkedRows(scope, relation, named);
    const table = linksOf(relation).target;
    const links = named.map((row) => linkOf(relation, owner, row));
    if (links.length > 0) await scope.tables.delete(table, keysIn(keyOf(table), links));
    return;
  }

  // A to-one relation that is given a new row first disconnects the one that it has.
  const replaced = !relation.list && optional && write.create.length + write.connect.length > 0;
  const chosen = write.disconnect === true || replaced || theseRows(target, named);
  if (chosen === false) return;
  const readable = and([chosen, scope.policy.filter(target, 'read')]);
  const linked = await scope.tables.selectRelated(
    relation,
    theseRows(relation.model, [owner]),
    readable,
    keyFields(target),
  );
  const draft = emptyDraft(path);
  pointAtNothing(draft, relation.to);
  await relink(scope, relation, linked, draft);
}

/**
 * Connects or disconnects child rows by setting their foreign key. That is an update of those rows, even though it is
 * asked for from the parent's side, so it takes the right to update them.
 */
async function relink(scope: WriteScope, relation: Relation, rows: readonly Row[], draft: Draft): Promise<void> {
  if (rows.length === 0) return;
  const { target } = relation;
  if (!scope.types.api(target).offers('update')) {
    throw inputError(draft.path, `This would change a ${target.name}, which cannot be updated.`, 'FORBIDDEN');
  }
  requireKeyAccess(scope, relation, 'update');
  if (!(await scope.allMatch(target, rows, scope.permitted(target, 'update')))) {
    throw scope.policy.role.refusal(`update this ${target.name}`);
  }
  await updateMatching(scope, target, theseRows(target, rows), draft);
}

/** Throws unless the role may set the child's foreign key, either through the child's own relation or as its fields. */
function requireKeyAccess({ policy }: WriteScope, { target, to, opposite }: Relation, action: WriteAction): void {
  if (opposite && policy.role.allowsField(target, opposite.name, action)) return;
  for (const { name } of to) policy.requireField(target, name, action);
}

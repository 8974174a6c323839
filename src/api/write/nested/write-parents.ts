import type { Model, Relation } from '../../../project/model.js';
import type { Row } from '../../../project/untyped-client.js';
import { requireReadable } from '../find-references.js';
import { pointAt, pointAtNothing, type Draft, type NestedWrite } from '../input/draft.js';
import { inputError } from '../input/input-error.js';
import { parentRelations } from '../relations.js';
import type { Returning } from '../returning.js';
import type { WriteScope } from '../write-scope.js';

/**
 * The type of `createRows` in create-rows.ts. Nested input is recursive: creating a row does its nested writes, and
 * those create rows. The nested writes take the function as an argument so that the files do not import each other.
 */
export type CreateRows = (
  scope: WriteScope,
  model: Model,
  drafts: readonly Draft[],
  returning: Returning,
) => Promise<Row[]>;

/**
 * Does the nested writes that must come before their own row is written: those whose foreign key is on `model`, as for
 * an order's `customer`. It creates or finds each parent row, and puts its key into the draft's values.
 */
export async function writeParents(
  scope: WriteScope,
  model: Model,
  drafts: readonly Draft[],
  createRows: CreateRows,
): Promise<void> {
  const nesting = drafts.filter(({ nested }) => nested.size > 0);
  for (const relation of nesting.length > 0 ? parentRelations(model) : []) {
    const writes = nesting.flatMap((draft) => {
      const write = draft.nested.get(relation);
      draft.nested.delete(relation);
      return write ? [{ draft, write }] : [];
    });
    const link = (owners: readonly { draft: Draft }[], rows: readonly Row[]) => {
      owners.forEach(({ draft }, index) => {
        pointAt(draft, relation.from, relation.to, rows[index] as Row);
        draft.linked.add(relation);
      });
    };
    for (const { draft, write } of writes) if (write.disconnect === true) unlink(relation, draft, write);

    const creating = writes.filter(({ write }) => write.create.length > 0);
    const parents = creating.flatMap(({ write }) => write.create);
    link(creating, await createRows(scope, relation.target, parents, relation.to));

    const connecting = writes.filter(({ write }) => write.connect.length > 0);
    const references = connecting.flatMap(({ write }) => write.connect);
    link(connecting, await requireReadable(scope, relation.target, references));
  }
}

function unlink({ model, target, from, required }: Relation, draft: Draft, { path }: NestedWrite): void {
  if (required) throw inputError(path, `Each ${model.name} needs its ${target.name}. Connect another instead.`);
  pointAtNothing(draft, from);
}

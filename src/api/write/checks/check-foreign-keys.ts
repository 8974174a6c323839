import type { Field, Model, Relation } from '../../../project/model.js';
import type { Row } from '../../../project/untyped-client.js';
import { findReferences } from '../find-references.js';
import type { Draft, Reference } from '../input/draft.js';
import { inputError } from '../input/input-error.js';
import { parentRelations } from '../relations.js';
import { identityOf } from '../row-keys.js';
import type { WriteScope } from '../write-scope.js';

/** A draft, and the row that it changes if it is not a new one. */
export interface Pending {
  readonly draft: Draft;
  readonly before?: Row;
}

/** The relations whose foreign key a draft sets by hand, wholly or in part. */
function handSetKeys(model: Model, { values, linked }: Draft): Relation[] {
  return parentRelations(model).filter(
    (relation) => !linked.has(relation) && relation.from.some(({ name }) => Object.hasOwn(values, name)),
  );
}

/** Whether a draft sets a foreign key that the database cannot be left to check alone. */
export function needsKeyCheck(scope: WriteScope, model: Model, draft: Draft): boolean {
  const holdsTime = ({ from }: Relation) => from.some(({ type }) => type === 'DateTime');
  return handSetKeys(model, draft).some(
    (relation) => scope.restricted || scope.emulatesForeignKeys || holdsTime(relation),
  );
}

/**
 * Throws unless each foreign key points at a row that the caller can read. It runs before the write, so that a row out
 * of reach and an absent one give the same error. It also explains a write that has failed.
 */
export async function checkForeignKeys(scope: WriteScope, model: Model, pending: readonly Pending[]): Promise<void> {
  const touched = pending.map(({ draft }) => handSetKeys(model, draft));
  for (const relation of parentRelations(model)) {
    const { target, to } = relation;
    const newRows = target === model ? pending.filter(({ before }) => !before) : [];
    const inBatch = new Set(newRows.map(({ draft }) => identityOf(to, draft.values)));
    const references = pending
      .flatMap((item, index) => (touched[index]?.includes(relation) ? (referenceOf(scope, relation, item) ?? []) : []))
      .filter(({ values }) => !inBatch.has(identityOf(to, values)));
    if (references.length === 0) continue;

    const found = await findReferences(scope, target, references, scope.permitted(target, 'read'));
    const missing = references.find((reference) => !found.has(reference));
    if (missing) throw inputError(missing.path, `There is no such ${target.name}.`, 'CONFLICT');
    // A foreign key must hold a time as its row stores it, and SQLite has several ways to store one.
    relation.from.forEach(({ type, name }, i) => {
      for (const reference of type === 'DateTime' ? references : []) {
        const { values } = reference.draft;
        if (Object.hasOwn(values, name)) values[name] = found.get(reference)?.[(to[i] as Field).name];
      }
    });
  }
}

function referenceOf(
  { restricted }: WriteScope,
  { from, to }: Relation,
  { draft, before }: Pending,
): (Reference & { draft: Draft }) | undefined {
  const row: Row = { ...before, ...draft.values };
  const unknown = from.filter(({ name }) => row[name] === undefined);
  if (from.some(({ name }) => row[name] === null) || unknown.some(({ hasDefault }) => !hasDefault)) return undefined;
  // A default is not known before the write. Only a rule needs it then.
  if (unknown[0] && !restricted) return undefined;
  if (unknown[0])
    throw inputError([...draft.path, unknown[0].name], 'Give this too, with the rest of its foreign key.');
  const given = from.find(({ name }) => Object.hasOwn(draft.values, name)) as Field;
  const values = Object.fromEntries(to.map(({ name }, index) => [name, row[(from[index] as Field).name]]));
  return { path: [...draft.path, given.name], fields: to, values, draft };
}

import type { Field, Model, Relation } from '../../../project/model.js';
import type { Row } from '../../../project/untyped-client.js';
import { findReferences } from '../find-references.js';
import type { Draft, Reference } from '../input/draft.js';
import { inputError } from '../input/input-error.js';
import { parentRelations } from '../relations.js';
import { identityOf } from '../row-keys.js';
import type { WriteScope } from '../write-scope.js';

/** A draft that is about to be written, and for an update, the row as it is before that. */
export interface Pending {
  readonly draft: Draft;
  readonly before?: Row;
}

/** The relations whose foreign key a draft sets directly, wholly or in part, rather than by `connect` or `create`. */
function handSetKeys(model: Model, { values, linked }: Draft): Relation[] {
  return parentRelations(model).filter(
    (relation) => !linked.has(relation) && relation.from.some(({ name }) => Object.hasOwn(values, name)),
  );
}

/**
 * Whether a draft sets a foreign key that the database's own constraint is not enough for. That is so if the caller
 * might not be allowed to read the row pointed at, if there is no constraint, or if the key holds a time.
 */
export function needsKeyCheck(scope: WriteScope, model: Model, draft: Draft): boolean {
  const holdsTime = ({ from }: Relation) => from.some(({ type }) => type === 'DateTime');
  return handSetKeys(model, draft).some(
    (relation) => scope.restricted || scope.emulatesForeignKeys || holdsTime(relation),
  );
}

/**
 * Throws unless each foreign key that the drafts set directly points at a row which the caller can read. It runs before
 * the write, so that a hidden row and an absent one give the same error. It is also run after a write that broke a
 * foreign key, to find out which one.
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
    // SQLite can store one time in several forms, and its foreign keys compare the stored forms. So the draft's time is
    // replaced with the one that the parent row holds.
    relation.from.forEach(({ type, name }, i) => {
      for (const reference of type === 'DateTime' ? references : []) {
        const { values } = reference.draft;
        if (Object.hasOwn(values, name)) values[name] = found.get(reference)?.[(to[i] as Field).name];
      }
    });
  }
}

/** The row that a draft's foreign key will point at, or `undefined` if there is nothing to check. */
function referenceOf(
  { restricted }: WriteScope,
  { from, to }: Relation,
  { draft, before }: Pending,
): (Reference & { draft: Draft }) | undefined {
  const row: Row = { ...before, ...draft.values };
  const unknown = from.filter(({ name }) => row[name] === undefined);
  if (from.some(({ name }) => row[name] === null) || unknown.some(({ hasDefault }) => !hasDefault)) return undefined;
  // A part of the key that is left to its default is not known before the write. An owner's write can go ahead, but a
  // restricted caller must give the whole key, so that the row pointed at can be checked against the read rule.
  if (unknown[0] && !restricted) return undefined;
  if (unknown[0])
    throw inputError([...draft.path, unknown[0].name], 'Give this too, with the rest of its foreign key.');
  const given = from.find(({ name }) => Object.hasOwn(draft.values, name)) as Field;
  const values = Object.fromEntries(to.map(({ name }, index) => [name, row[(from[index] as Field).name]]));
  return { path: [...draft.path, given.name], fields: to, values, draft };
}

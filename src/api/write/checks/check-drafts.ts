import type { Field, Model } from '../../../project/model.js';
import type { Draft } from '../input/draft.js';
import { inputError } from '../input/input-error.js';
import { isMandatory, type WriteAction } from '../input/writable.js';
import { parentRelations } from '../relations.js';
import type { WriteScope } from '../write-scope.js';

/** Throws unless the caller's role may write everything that the drafts name. */
export function checkFields(scope: WriteScope, model: Model, drafts: readonly Draft[], action: WriteAction): void {
  if (!scope.restricted) return;
  for (const name of new Set(drafts.flatMap(({ given }) => given))) scope.policy.requireField(model, name, action);
}

/** Generated ids go on from the highest explicit one, so one near the end of the range would stop every later create. */
export function checkExplicitIds(scope: WriteScope, model: Model, drafts: readonly Draft[]): void {
  if (!scope.restricted) return;
  for (const field of [...model.fields.values()].filter(({ autoincrement }) => autoincrement)) {
    const most = halfOfRange(field);
    const over = drafts.find(({ values }) => ((values[field.name] ?? 0) as number | bigint) > most);
    if (over) throw inputError([...over.path, field.name], `Only "owner" may give an id over ${most}.`, 'FORBIDDEN');
  }
}

function halfOfRange({ type, nativeType }: Field): bigint {
  return 2n ** (type === 'BigInt' ? 62n : nativeType?.name === 'SmallInt' ? 14n : 30n);
}

/** GraphQL cannot ask for a foreign key, since a relation may supply it. */
export function checkComplete(model: Model, drafts: readonly Draft[]): void {
  for (const relation of parentRelations(model)) {
    for (const { name, hidden } of relation.from.filter(isMandatory)) {
      const lacking = drafts.find(({ values }) => !Object.hasOwn(values, name));
      if (!lacking) continue;
      const ways = [!hidden && name, !relation.hidden && !relation.target.hidden && relation.name].filter(
        (way) => way !== false,
      );
      throw inputError([...lacking.path, ...ways.slice(0, 1)], `A new ${model.name} needs "${ways.join('" or "')}".`);
    }
  }
}

/** Runs the app's `validate` on drafts whose foreign keys are known, so that it sees the same by every way in. */
export async function validate(
  scope: WriteScope,
  model: Model,
  drafts: readonly Draft[],
  operation: WriteAction,
): Promise<void> {
  const check = scope.types.api(model).config.validate;
  if (!check) return;
  const context = { ...scope.context, operation };
  // They run together so that their loaders batch, and all end before a failure rolls the unit back under them.
  const outcomes = await Promise.allSettled(drafts.map(async ({ values }) => await check({ ...values }, context)));
  outcomes.forEach((outcome, index) => {
    if (outcome.status === 'rejected') throw outcome.reason;
    for (const [name, message] of Object.entries(outcome.value ?? {})) {
      if (message) throw inputError([...(drafts[index] as Draft).path, name], message);
    }
  });
}

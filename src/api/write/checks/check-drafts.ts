// The checks of a mutation's input that come before its rows are written.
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

/**
 * Refuses a very large value for an `autoincrement()` field, except from an owner. Generated ids continue from the
 * highest explicit one, so an id near the end of the range would make every later create fail.
 */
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

/**
 * Throws if a new row lacks a required foreign key. The GraphQL input type cannot require one, since it may be given
 * either as its field or through its relation.
 */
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

/**
 * Runs the model's `validate` function from the app's configuration. It is called once the drafts' foreign keys are
 * filled in, so that it sees the same values whether they were given directly or through a relation.
 */
export async function validate(
  scope: WriteScope,
  model: Model,
  drafts: readonly Draft[],
  operation: WriteAction,
): Promise<void> {
  const check = scope.types.api(model).config.validate;
  if (!check) return;
  const context = { ...scope.context, operation };
  // The calls run together so that their loaders can batch. All must end before one's failure is thrown, or the unit of
  // work would roll back while the others were still using it.
  const outcomes = await Promise.allSettled(drafts.map(async ({ values }) => await check({ ...values }, context)));
  outcomes.forEach((outcome, index) => {
    if (outcome.status === 'rejected') throw outcome.reason;
    for (const [name, message] of Object.entries(outcome.value ?? {})) {
      if (message) throw inputError([...(drafts[index] as Draft).path, name], message);
    }
  });
}

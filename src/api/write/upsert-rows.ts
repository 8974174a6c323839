import { hasValuesFor, tupleOf } from '../../database/sql/values.js';
import type { Row } from '../../project/untyped-client.js';
import type { ApiModel } from '../schema/api-model.js';
import { createRows } from './create-rows.js';
import { findReadable } from './find-references.js';
import type { Draft, Reference } from './input/draft.js';
import { writeParents } from './nested/write-parents.js';
import type { Returning } from './returning.js';
import { updateRow } from './update-rows.js';
import type { WriteScope } from './write-scope.js';

/**
 * Names the row that a draft would update, by the first unique key for which it has every value. That is the id, if it
 * is given. A draft with no complete key can only be a new row.
 */
function referenceOf({ uniques }: ApiModel, draft: Draft): Reference | undefined {
  const unique = uniques.find(({ fields }) => hasValuesFor(fields, draft.values));
  return unique && { path: draft.path, values: draft.values, fields: unique.fields };
}

function withoutKey(draft: Draft, { fields }: Reference): Draft {
  const isChange = (name: string) => !fields.some((field) => field.name === name);
  const values = Object.fromEntries(Object.entries(draft.values).filter(([name]) => isChange(name)));
  return { ...draft, values, given: draft.given.filter(isChange) };
}

/** The drafts that name the same row as an earlier draft of the batch, and so must update what that one wrote. */
async function repeatedDrafts({ tables }: WriteScope, api: ApiModel, drafts: readonly Draft[]): Promise<Set<Draft>> {
  const repeated = new Set<Draft>();
  for (const { fields } of api.uniques) {
    const giving = drafts.filter((draft) => hasValuesFor(fields, draft.values));
    const usesKey = (draft: Draft) => referenceOf(api, draft)?.fields === fields;
    if (!giving.slice(1).some(usesKey)) continue;
    const tuples = giving.map(({ values }) => tupleOf(fields, values));
    const later = (await tables.findDuplicates(api.model, fields, tuples)).map((place) => giving[place] as Draft);
    for (const draft of later.filter(usesKey)) repeated.add(draft);
  }
  return repeated;
}

/**
 * Updates the rows that exist and creates the rest, with the same result as if the drafts were written one after
 * another. Consecutive new rows are created together. Returns the rows in the order of the drafts.
 */
export async function upsertRows(
  scope: WriteScope,
  api: ApiModel,
  drafts: readonly Draft[],
  returning: Returning,
): Promise<Row[]> {
  const { model } = api;
  // Without the lock, two requests that upsert the same new key would both find no row and both insert, and the second
  // insert would fail.
  await scope.session.lock(`upsert ${model.name}`);
  await writeParents(scope, model, drafts, createRows);
  const references = drafts.map((draft) => referenceOf(api, draft));
  const existing = await findReadable(
    scope,
    model,
    references.filter((reference) => reference !== undefined),
  );

  const results: Row[][] = [];
  const repeated = await repeatedDrafts(scope, api, drafts);
  const fresh: Draft[] = [];
  const createFresh = async () => results.push(await createRows(scope, model, fresh.splice(0), returning));

  for (const [index, draft] of drafts.entries()) {
    const reference = references[index];
    if (reference && (existing.has(reference) || repeated.has(draft))) {
      await createFresh();
      results.push([await updateRow(scope, model, reference, withoutKey(draft, reference), returning)]);
    } else {
      fresh.push(draft);
    }
  }
  await createFresh();
  return results.flat();
}

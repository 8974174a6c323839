import type { Session } from '../../database/session.js';
import { RowhouseError } from '../../errors.js';
import { and, contains, keysIn, or, related, stepsOf } from '../filter/filter.js';
import type { Condition, Filter, SortTerm, Step } from '../filter/filter.js';
import { tupleOf } from '../values.js';
import { filtersOf, type Criteria, type Parents, type ReadPlan, type ReadResult } from './plan.js';
import { findRows, selecting } from './prisma/find-rows.js';
import { runWithPrisma } from './prisma/prisma-runner.js';
import { SqlRunner } from './sql/sql-runner.js';

/** Runs a plan. Returns one result for each parent, or just one. */
export type RunPlan = (plan: ReadPlan, session: Session, parents?: Parents) => Promise<ReadResult[]>;

/** Prisma sorts by all of a relation's rows, and places nulls only for a field that is itself optional. */
function prismaCanSort(term: SortTerm): boolean {
  const placesNulls = !term.nullable || (!('relation' in term.by) && !term.by.required);
  return placesNulls && stepsOf(term).every(({ filter }) => filter === true);
}

/** Prisma has no `<` for counts, enums and bytes, nor for a time finer than a millisecond. */
function prismaCannotCompare(condition: Condition): boolean {
  if (condition.kind !== 'position') return false;
  const { by } = condition.term;
  return 'relation' in by || by.type === 'Enum' || by.type === 'Bytes' || Array.isArray(condition.value);
}

function prismaCanRun({ criteria }: ReadPlan): boolean {
  return criteria.every(
    (each) =>
      each.order.every(prismaCanSort) && !filtersOf(each).some((filter) => contains(filter, prismaCannotCompare)),
  );
}

/** Replaces each condition that only Prisma can run by the keys of the rows that it matches. */
async function withKeysFromPrisma(criteria: Criteria, session: Session): Promise<Criteria> {
  const step = async ({ relation, filter }: Step) => ({ relation, filter: await resolve(filter) });
  const term = async (sort: SortTerm): Promise<SortTerm> => {
    return {
      ...sort,
      path: await Promise.all(sort.path.map(step)),
      by: 'relation' in sort.by ? await step(sort.by) : sort.by,
    };
  };
  async function resolve(filter: Filter): Promise<Filter> {
    if (typeof filter === 'boolean') return filter;
    if ('filters' in filter) return (filter.kind === 'and' ? and : or)(await Promise.all(filter.filters.map(resolve)));
    if (filter.kind === 'related') return related(filter.relation, await resolve(filter.filter), filter.negated);
    if (filter.kind === 'position') return { ...filter, term: await term(filter.term) };
    if (filter.kind !== 'prisma') return filter;
    const { model, field } = filter;
    const key = model.key?.fields;
    if (!key)
      throw new RowhouseError(
        'BAD_USER_INPUT',
        `${model.name} has no key, so this order cannot go with a filter on "${field.name}".`,
      );
    const [rows = []] = await findRows(session, model, { filter, order: [], select: selecting(key) });
    return keysIn(
      key,
      rows.map((row) => tupleOf(key, row)),
    );
  }
  const [filter, range, behind] = await Promise.all([
    resolve(criteria.filter),
    resolve(criteria.range),
    resolve(criteria.behind),
  ]);
  return { ...criteria, filter, range, behind, order: await Promise.all(criteria.order.map(term)) };
}

/** Gives each plan to the `preferred` runner if that can run it, else to the other, and else to both together. */
export function createRunner(preferred: 'sql' | 'prisma'): RunPlan {
  const sql = new SqlRunner();
  const fallBack: RunPlan = async (plan, session, parents) => {
    if (prismaCanRun(plan)) return runWithPrisma(plan, session, parents);
    const criteria = await Promise.all(plan.criteria.map((each) => withKeysFromPrisma(each, session)));
    return sql.run({ read: plan.read, criteria }, session, parents) as Promise<ReadResult[]>;
  };
  if (preferred === 'prisma') return fallBack;
  return (plan, session, parents) => sql.run(plan, session, parents) ?? fallBack(plan, session, parents);
}

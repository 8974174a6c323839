import DataLoader from 'dataloader';
import type { GraphQLResolveInfo } from 'graphql';
import type { ApiValue } from '../../database/sql/dialect.js';
import { hasValuesFor, prismaValue, tupleOf } from '../../database/sql/values.js';
import type { Session } from '../../database/session.js';
import type { Field, Model, Relation } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import type { RowLoaders } from './row-loaders.js';
import { sameNodes, type PlanCache } from './plan-cache.js';
import type { PreparedRead } from './prepared-read.js';
import type { Variables } from './field-collector.js';
import type { Policy } from '../filter/policy.js';
import type { SqlRunner } from '../sql/statement-cache.js';
import type { RowsSource } from '../schema/field-source.js';
import { Page } from './page.js';
import { criteriaOf, type PageResult, type Read, type ReadPlan, type ReadResult, type RowResult } from './read-plan.js';

/** A plan that has run. */
export interface ExecutedRead extends ReadPlan {
  readonly prepared: PreparedRead;
  readonly result: ReadResult;
}

export interface ReaderParts {
  readonly plans: PlanCache;
  readonly runner: SqlRunner;
  readonly session: Session;
  readonly policy: Policy;
  readonly loaders: RowLoaders;
}

/** Where a row keeps the relations that were read with it. */
const ORIGIN = Symbol('origin');

type ReadRow = Row & { [ORIGIN]?: { reader: Reader; run: ExecutedRead; read: Read; values: RowResult } };

/** Answers the generated fields of one request. */
export class Reader {
  /** Root fields of an operation that have already been read, by response key. */
  started: { operation: unknown; runs: Map<string | number, Promise<ExecutedRead>> } | undefined;
  readonly #parts: ReaderParts;
  #batches: Map<PreparedRead, DataLoader<ApiValue[], ExecutedRead>> | undefined;

  constructor(parts: ReaderParts) {
    this.#parts = parts;
  }

  async run(prepared: PreparedRead, variables: Variables): Promise<ExecutedRead> {
    const { runner, session, policy } = this.#parts;
    const plan = prepared.plan(variables, policy);
    const [result = null] = await runner.run(plan, session);
    return { read: plan.read, criteria: plan.criteria, prepared, result };
  }

  resolve(source: RowsSource, parent: ReadRow, info: GraphQLResolveInfo): unknown {
    const { relation } = source;
    const origin = relation && parent[ORIGIN];
    if (origin?.reader === this) {
      const { run, read, values } = origin;
      const isThisField = (child: Read) =>
        sameNodes(run.prepared.rowsFields[child.index]?.selected.nodes ?? [], info.fieldNodes);
      const at = read.relations.findIndex((child) => child.relation === relation && isThisField(child.read));
      const child = read.relations[at];
      if (child) return this.#present(run, child.read, values[read.fields.length + at] as ReadResult);
    }
    const { plans, policy } = this.#parts;
    // A plan leaves out a relation that the role may not read, so the parent may lack the keys to follow it by.
    if (relation) policy.require(relation.target, 'read');
    const prepared = () =>
      plans.variant(info.operation, info.fragments, info.variableValues, policy.role).read(source, info);
    const running = relation
      ? this.#readUnder(parent, relation, prepared(), info.variableValues)
      : (this.#takeStarted(info) ?? this.run(prepared(), info.variableValues));
    return running.then((run) => this.#present(run, run.read, run.result));
  }

  #takeStarted({ operation, path }: GraphQLResolveInfo): Promise<ExecutedRead> | undefined {
    const runs = this.started?.operation === operation && !path.prev ? this.started.runs : undefined;
    const run = runs?.get(path.key);
    runs?.delete(path.key);
    return run;
  }

  /** A row from an app's own resolver may lack columns. This finds them by its key. */
  withFields(model: Model, row: Row, fields: readonly Field[]): Row | Promise<Row> {
    const missing = fields.find(({ name }) => row[name] === undefined);
    if (!missing) return row;
    const key = model.uniques.find((unique) => hasValuesFor(unique.fields, row));
    if (!key)
      throw new Error(`A resolver returned a ${model.name} with neither "${missing.name}" nor a key to load it by.`);
    return this.#parts.loaders.load(model, key.fields, row).then(([whole]) => ({ ...whole, ...row }));
  }

  /** Reads a relation for rows that came from a write or an app's resolver, all of them in one statement. */
  async #readUnder(
    parent: Row,
    relation: Relation,
    prepared: PreparedRead,
    variables: Variables,
  ): Promise<ExecutedRead> {
    const { runner, session, policy } = this.#parts;
    const readAll = async (all: readonly ApiValue[][]) => {
      const plan = prepared.plan(variables, policy);
      const tuples = all.filter((tuple) => !tuple.includes(null));
      const results = tuples.length > 0 ? await runner.run(plan, session, { relation, tuples }) : [];
      const found = new Map(tuples.map((tuple, i) => [tuple, results[i]]));
      const nothing: ReadResult = relation.list ? [[], 0, false, []] : null;
      return all.map((tuple) => ({ ...plan, prepared, result: found.get(tuple) ?? nothing }));
    };
    this.#batches ??= new Map();
    const loader = this.#batches.get(prepared) ?? new DataLoader(readAll, { cache: false });
    this.#batches.set(prepared, loader);
    const { model, from } = relation;
    const row = await this.#parts.loaders.withExactTimes(model, await this.withFields(model, parent, from), from);
    return loader.load(tupleOf(from, row));
  }

  /** A result as resolvers see it: rows of Prisma values, or a connection of them. */
  #present(run: ExecutedRead, read: Read, result: ReadResult): unknown {
    const rowOf = (values: RowResult) => {
      const row: ReadRow = { [ORIGIN]: { reader: this, run, read, values } };
      read.fields.forEach((field, i) => (row[field.name] = prismaValue(field, values[i] as ApiValue)));
      return row;
    };
    if (!read.many) return result && rowOf(result);
    const page = new Page(read, criteriaOf(run, read), result as PageResult);
    const nodes = page.rows.map(rowOf);
    const edges = page.rows.map((values, i) => ({ cursor: page.cursor(values), node: nodes[i] }));
    return { nodes, edges, totalCount: page.totalCount, pageInfo: page.pageInfo, aggregate: page.aggregate };
  }
}

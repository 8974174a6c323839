import DataLoader from 'dataloader';
import type { GraphQLResolveInfo, OperationDefinitionNode } from 'graphql';
import type { Session } from '../../database/session.js';
import type { ApiValue } from '../../database/sql/dialect.js';
import { hasValuesFor, prismaValue, tupleOf } from '../../database/sql/values.js';
import type { Field, Model, Relation } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import type { Policy } from '../filter/policy.js';
import type { RowsSource } from '../schema/field-source.js';
import { sameNodes, type Variables } from './field-collector.js';
import { Page } from './page.js';
import type { PlanCache } from './plan-cache.js';
import type { ExecutedRead, PreparedRead } from './prepared-read.js';
import { criteriaOf, type PageResult, type Read, type ReadResult, type RowResult } from './read-plan.js';
import type { RowLoaders } from './row-loaders.js';

/** The key under which a row remembers the read that fetched it. That read has the row's selected relations too. */
const ORIGIN = Symbol('origin');

type ReadRow = Row & { [ORIGIN]?: { reader: Reader; run: ExecutedRead; read: Read; values: RowResult } };

/**
 * Resolves the generated fields that return rows, for one request. It is used whenever graphql-js runs the resolvers:
 * for a query that has the app's own fields or an error, for the result of a mutation, and for a subscription's events.
 *
 * A root field reads its whole selection with one statement, so the resolvers of the relations under it only pick their
 * part out of that result.
 */
export class Reader {
  readonly #plans: PlanCache;
  readonly #session: Session;
  readonly #policy: Policy;
  readonly #loaders: RowLoaders;
  #reusable: { operation: OperationDefinitionNode; reads: Map<string | number, Promise<ExecutedRead>> } | undefined;
  /** For each relation field, the loader that gathers its parent rows into one statement. */
  #batches: Map<PreparedRead, DataLoader<ApiValue[], ExecutedRead>> | undefined;

  constructor(plans: PlanCache, session: Session, policy: Policy, loaders: RowLoaders) {
    this.#plans = plans;
    this.#session = session;
    this.#policy = policy;
    this.#loaders = loaders;
  }

  /** The resolver of every generated field that returns a row or a connection. */
  resolve(source: RowsSource, parent: ReadRow, info: GraphQLResolveInfo): unknown {
    const { relation } = source;
    const origin = relation && parent[ORIGIN];
    // A row that an app kept from another request was read under another caller's rules, so its relations are not used.
    if (origin?.reader === this) {
      const { run, read, values } = origin;
      const isThisField = (child: Read) =>
        sameNodes(run.prepared.rowsFields[child.index]?.selected.nodes ?? [], info.fieldNodes);
      const at = read.relations.findIndex((child) => child.relation === relation && isThisField(child.read));
      const child = read.relations[at];
      if (child) return this.#toResolverValue(run, child.read, values[read.fields.length + at] as ReadResult);
    }
    const policy = this.#policy;
    // A plan leaves out a relation that the role may not read, so the parent may lack the keys to follow it by. The
    // refusal has to come before any attempt to load those.
    if (relation) policy.require(relation.target, 'read');
    const prepared = () => this.#plans.fieldRead(source, info, policy.role);
    const running = relation
      ? this.#readRelation(parent, relation, prepared(), info.variableValues)
      : (this.#takeReusable(info) ?? prepared().run(info.variableValues, policy, this.#session));
    return running.then((run) => this.#toResolverValue(run, run.read, run.result));
  }

  /** Hands over reads that were already made for an operation's root fields, by response key. Each is used once. */
  reuse(operation: OperationDefinitionNode, reads: Map<string, Promise<ExecutedRead>>): void {
    this.#reusable = { operation, reads };
  }

  #takeReusable({ operation, path }: GraphQLResolveInfo): Promise<ExecutedRead> | undefined {
    const reads = this.#reusable?.operation === operation && !path.prev ? this.#reusable.reads : undefined;
    const read = reads?.get(path.key);
    reads?.delete(path.key);
    return read;
  }

  /**
   * Returns `row` with all of `fields`. A row from an app's own resolver may lack some, which are then loaded by its
   * key.
   */
  withFields(model: Model, row: Row, fields: readonly Field[]): Row | Promise<Row> {
    const missing = fields.find(({ name }) => row[name] === undefined);
    if (!missing) return row;
    const key = model.uniques.find((unique) => hasValuesFor(unique.fields, row));
    if (!key)
      throw new Error(`A resolver returned a ${model.name} with neither "${missing.name}" nor a key to load it by.`);
    return this.#loaders.load(model, key.fields, row).then(([whole]) => ({ ...whole, ...row }));
  }

  /**
   * Reads a relation of a row that came without it, as one from a write or from an app's resolver does. The parents
   * that ask in the same tick share one statement.
   */
  async #readRelation(
    parent: Row,
    relation: Relation,
    prepared: PreparedRead,
    variables: Variables,
  ): Promise<ExecutedRead> {
    const readAll = (tuples: readonly ApiValue[][]) =>
      prepared.runForParents({ relation, tuples }, variables, this.#policy, this.#session);
    this.#batches ??= new Map();
    const loader = this.#batches.get(prepared) ?? new DataLoader(readAll, { cache: false });
    this.#batches.set(prepared, loader);
    const { model, from } = relation;
    const row = await this.#loaders.withExactTimes(model, await this.withFields(model, parent, from), from);
    return loader.load(tupleOf(from, row));
  }

  /** Turns a result into what resolvers work with: a row of Prisma's values, or a connection of such rows. */
  #toResolverValue(run: ExecutedRead, read: Read, result: ReadResult): unknown {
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

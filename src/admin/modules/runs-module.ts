import type { RunOutcome, RunEntry, RunKind, RunResult } from '../../catalog/run-entry.js';
import type { Fleet } from '../../fleet/fleet.js';
import { cancelRun, findRun } from '../../fleet/runs/find-run.js';
import type { AdminModule } from '../admin-module.js';
import { readPage, type PageArgs } from '../page.js';

const typeDefs = /* GraphQL */ `
  enum RunKind {
    DEPLOY
    REHEARSAL
    BACKUP
    RESTORE
    CLONE
    MOVE
    IMPORT
  }

  enum RunStatus {
    RUNNING
    SUCCEEDED
    FAILED
    CANCELLED
    "Its process is no longer heard from. Send the same operation again to finish the job."
    INTERRUPTED
  }

  enum RunOutcome {
    MIGRATED
    REHEARSED
    "A part can be tried only after an earlier part has been committed."
    UNREHEARSED
    UP_TO_DATE
    FAILED
    "The run stopped before it came to this tenant."
    SKIPPED
  }

  "What a deploy or a rehearsal did to one tenant."
  type RunResult {
    slug: String!
    outcome: RunOutcome!
    "Those that were applied, or rehearsed."
    migrations: [String!]!
    "The migration that failed, or that could not be rehearsed."
    stoppedAt: String
    error: String
    "It failed half way, and blocks this tenant's deploys until \`resolveMigration\`."
    unresolved: Boolean!
  }

  type RunResultPage {
    nodes: [RunResult!]!
    pageInfo: PageInfo!
  }

  "A long operation, begun by any process or command. Its progress is saved four times a second."
  type Run {
    id: ID!
    kind: RunKind!
    status: RunStatus!
    "The one tenant that it concerns, if any."
    slug: String
    step: String
    "Tenants in a deploy or a rehearsal, and otherwise rows in this step."
    done: Float!
    total: Float
    "How it ended: a summary, or the cause of the failure."
    message: String
    warnings: [String!]!
    startedAt: DateTime!
    finishedAt: DateTime
    "How many tenants have this outcome so far."
    count(outcome: RunOutcome!): Int!
    "In order of slug."
    results(first: Int = 20, after: String, outcome: RunOutcome): RunResultPage!
  }

  extend type Query {
    run(id: ID!): Run!
    "Newest first."
    runs(first: Int = 20, kinds: [RunKind!], slug: String): [Run!]!
  }

  extend type Mutation {
    "Asks a run to stop at its next safe point, whichever process carries it out."
    cancelRun(id: ID!): Run!
  }
`;

/** The part of the admin API that follows and cancels runs: long operations such as deploys, backups and moves. */
export function runsModule(fleet: Fleet): AdminModule {
  return {
    typeDefs,
    resolvers: {
      Query: {
        run: (_, { id }: { id: string }) => findRun(fleet, id),
        async runs(_, args: PageArgs & { kinds?: RunKind[] | null; slug?: string | null }) {
          const { nodes } = await readPage(
            args,
            (first) => fleet.catalog.runs.list({ ...args, first }),
            ({ id }) => id,
          );
          return nodes;
        },
      },
      Mutation: { cancelRun: (_, { id }: { id: string }) => cancelRun(fleet, id) },
      Run: {
        count: (run: RunEntry, { outcome }: { outcome: RunOutcome }) => fleet.catalog.runResults.count(run.id, outcome),
        results: (run: RunEntry, args: PageArgs & { outcome?: RunOutcome | null }) =>
          readPage(
            args,
            (first) => fleet.catalog.runResults.list(run.id, { ...args, first }),
            ({ slug }) => slug,
          ),
      },
      RunResult: { unresolved: ({ unresolved }: RunResult) => unresolved === true },
    },
  };
}

import { sessionOf } from '../../access/context-session.js';
import type { Bus } from '../../catalog/bus.js';
import type { Session } from '../../database/session.js';
import type { Context, Log } from '../../project/context.js';
import type { Model } from '../../project/model.js';
import type { Project } from '../../project/project.js';
import type { SubscriberQueue } from './subscriber-queue.js';
import { ChangeHub } from './change-hub.js';
import { DomainEvents, type RunInTenant } from './domain-events.js';

/** What goes out after a commit: row changes to subscribers, and domain events to the app's handlers. */
export interface Live {
  /** Makes what `session` commits reach the subscribers of the context's tenant. */
  attach(context: Context, session: Session): void;
  publish(context: Context, name: string, payload: unknown): void;
  watch(tenantId: string, model: Model): SubscriberQueue;
  /** Lets running handlers finish and ends every feed. Call it before the databases close. */
  close(): Promise<void>;
}

export interface LiveOptions {
  readonly project: Project;
  readonly bus: Bus;
  readonly log: Log;
  /** Runs `work` in a tenant's system context, in a session of its own. */
  readonly runAsSystem: RunInTenant;
}

export function createLive({ project, bus, log, runAsSystem }: LiveOptions): Live {
  const hub = new ChangeHub({ project, bus, log });
  const events = new DomainEvents(project.config.events, runAsSystem);

  return {
    attach({ tenant: { id } }, session) {
      session.captureChanges(
        (model) => hub.isWatched(id, model),
        (changes) => hub.report(id, changes),
      );
    },
    publish(context, name, payload) {
      sessionOf(context).afterCommit(() => events.emit(context.tenant.id, { name, payload, log: context.log }));
    },
    watch: (tenantId, model) => hub.watch(tenantId, model),
    async close() {
      await events.drain();
      hub.close();
    },
  };
}

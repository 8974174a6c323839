import { randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { Bus } from '../../catalog/tenant-record.js';
import type { Log } from '../../project/context.js';
import type { DataModel } from '../../project/model.js';
import { decodeChange, encodeChange, type EncodedChange } from './change-codec.js';
import { type Commit, commitOf, MAX_BACKLOG } from './change-feed.js';

const CHANGES = 'live.1.changes';
/** PostgreSQL takes payloads of under 8,000 bytes, and the bus adds an envelope. */
const PART_LENGTH = 7000;

/** Commits in order, and the topics of those that were left out. */
interface Parcel {
  readonly commits: [topic: string, changes: EncodedChange[]][];
  readonly lost: string[];
}

interface RelayOptions {
  readonly project: DataModel;
  readonly bus: Bus;
  readonly log: Log;
  readonly isWatched: (topic: string) => boolean;
  readonly onCommit: (commit: Commit) => void;
  readonly onLoss: (topic: string) => void;
}

/** Carries commits to and from the other processes, in order, cut into parts that the bus can take. */
export class ChangeRelay {
  readonly #options: RelayOptions;
  readonly #stop: () => void;
  /** The parts so far of each parcel that is arriving. */
  readonly #arriving = new LRUCache<string, string[]>({ max: 64, ttl: 60_000 });
  readonly #lost = new Set<string>();
  #outbox: Commit[] = [];
  #backlog = 0;
  #sending: Promise<void> | undefined;

  constructor(options: RelayOptions) {
    this.#options = options;
    this.#stop = options.bus.subscribe(CHANGES, (message) => this.#receive(message));
  }

  send(commit: Commit): void {
    if (this.#backlog + commit.weight > 4 * MAX_BACKLOG) {
      this.#lost.add(commit.topic);
    } else {
      this.#outbox.push(commit);
      this.#backlog += commit.weight;
    }
    this.#sending ??= this.#drain();
  }

  async close(): Promise<void> {
    this.#stop();
    await this.#sending;
  }

  /** Commits that come while a parcel is on its way share the next one. */
  async #drain(): Promise<void> {
    do {
      const commits = this.#outbox;
      const lost = [...this.#lost];
      this.#outbox = [];
      this.#backlog = 0;
      this.#lost.clear();
      try {
        await this.#publish({ commits: commits.map(({ topic, changes }) => [topic, changes.map(encodeChange)]), lost });
      } catch (error) {
        this.#options.log.warn({ err: error }, 'Could not send changes to subscribers in other processes');
        // Their subscribers are told with the next parcel. Trying again at once would spin while the bus is down.
        for (const topic of [...lost, ...commits.map((commit) => commit.topic)]) this.#lost.add(topic);
        if (this.#outbox.length === 0) break;
      }
    } while (this.#outbox.length > 0 || this.#lost.size > 0);
    this.#sending = undefined;
  }

  async #publish(parcel: Parcel): Promise<void> {
    const id = randomBytes(9).toString('base64url');
    const text = Buffer.from(JSON.stringify(parcel)).toString('base64');
    const count = Math.ceil(text.length / PART_LENGTH);
    for (let index = 0; index < count; index++) {
      const part = text.slice(index * PART_LENGTH, (index + 1) * PART_LENGTH);
      await this.#options.bus.publish(CHANGES, `${id} ${index} ${count} ${part}`);
    }
  }

  #receive(message: string): void {
    const [id, index, count, part] = message.split(' ') as [string, string, string, string];
    const parts = this.#arriving.get(id) ?? [];
    this.#arriving.delete(id);
    if (parts.length !== Number(index)) return;
    parts.push(part);
    if (parts.length < Number(count)) this.#arriving.set(id, parts);
    else this.#unpack(JSON.parse(Buffer.from(parts.join(''), 'base64').toString()) as Parcel);
  }

  #unpack({ commits, lost }: Parcel): void {
    const { project, isWatched, onCommit, onLoss } = this.#options;
    for (const topic of lost) onLoss(topic);
    for (const [topic, encoded] of commits) {
      if (!isWatched(topic)) continue;
      const changes = encoded.flatMap((change) => decodeChange(change, project) ?? []);
      onCommit(commitOf(topic, changes));
    }
  }
}

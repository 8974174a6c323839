import type { DocumentStore } from '@apollo/server';
import type { DocumentNode } from 'graphql';
import { LRUCache } from 'lru-cache';

/** A document's size is counted as the length of its text. In memory it takes some tens of times as much. */
const sizeCalculation = (document: DocumentNode) => document.loc?.source.body.length ?? 1;

/**
 * Apollo Server's store of parsed and validated documents, by the hash of their text. It lets a query that has been
 * seen before skip both steps.
 *
 * A document is kept for long only once it is seen a second time. Queries that are sent once, such as those with their
 * values written into the text, then neither push out the ones in real use nor live long enough to burden the garbage
 * collector.
 */
export class DocumentCache implements DocumentStore {
  /** The documents that have been seen more than once. */
  readonly #repeated = new LRUCache<string, DocumentNode>({ max: 2000, maxSize: 1_000_000, sizeCalculation });
  /** The last few documents that have been seen once. */
  readonly #recent = new LRUCache<string, DocumentNode>({ max: 16, maxSize: 32_000, sizeCalculation });
  /** Only the keys of documents seen before, by which a repeat is known after it has left `#recent`. */
  readonly #seen = new LRUCache<string, true>({ max: 4000 });

  get size(): number {
    return this.#repeated.size + this.#recent.size;
  }

  get(key: string): Promise<DocumentNode | undefined> {
    let document = this.#repeated.get(key);
    if (!document && (document = this.#recent.get(key))) {
      this.#recent.delete(key);
      this.#repeated.set(key, document);
    }
    return Promise.resolve(document);
  }

  set(key: string, document: DocumentNode): Promise<void> {
    if (this.#seen.has(key)) {
      this.#repeated.set(key, document);
    } else {
      this.#seen.set(key, true);
      this.#recent.set(key, document);
    }
    return Promise.resolve();
  }

  delete(key: string): Promise<boolean> {
    return Promise.resolve([this.#repeated.delete(key), this.#recent.delete(key)].includes(true));
  }
}

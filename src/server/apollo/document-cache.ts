import type { DocumentStore } from '@apollo/server';
import type { DocumentNode } from 'graphql';
import { LRUCache } from 'lru-cache';

/** A parsed document weighs some tens of times its text, by which it is measured here. */
const sizeCalculation = (document: DocumentNode) => document.loc?.source.body.length ?? 1;

/**
 * Parsed and validated documents by the hash of their text. A document is kept for long only once it is seen a second
 * time, so one-off queries neither push out those in real use nor live long enough to burden the garbage collector.
 */
export class DocumentCache implements DocumentStore {
  readonly #repeated = new LRUCache<string, DocumentNode>({ max: 2000, maxSize: 1_000_000, sizeCalculation });
  readonly #recent = new LRUCache<string, DocumentNode>({ max: 16, maxSize: 32_000, sizeCalculation });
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

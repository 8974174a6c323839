/**
 * The topic on which a bus tells its own process that its connection broke and is back. Messages that were sent in
 * between are lost, so a subscriber that keeps state should rebuild it.
 */
export const BUS_RESUMED = 'resumed';

/**
 * Publish and subscribe between the processes that share a catalog. A message arrives at most once, and never in the
 * process that published it.
 */
export interface Bus {
  /** Whether messages can reach another process at all. If not, `publish` does nothing. */
  readonly shared: boolean;
  publish(topic: string, message: string): Promise<void>;
  /** Returns a function that unsubscribes. */
  subscribe(topic: string, listener: (message: string) => void): () => void;
}

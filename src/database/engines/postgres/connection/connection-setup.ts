import type { SearchPath } from '../isolation/search-path.js';
import type { SessionSettings } from './session-settings.js';

/** What a leased connection knows of the placement that it serves. */
export interface Place {
  /** Absent for a whole database. */
  readonly schema: string | undefined;
  readonly pooled: boolean;
  readonly searchPath: SearchPath;
  /** All that its statements run under, the search path included. */
  readonly settings: SessionSettings;
  /** The advisory lock that a tenant's units of work share, and that a fence takes to wait for them. */
  readonly writersKey: string | undefined;
}

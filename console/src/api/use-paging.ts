import { useState } from 'react';

export interface PageInfo {
  readonly hasNextPage: boolean;
  readonly endCursor: string | null;
}

export interface Paging {
  readonly after: string | null;
  /** How many pages come before this one. */
  readonly index: number;
  readonly forward: (cursor: string) => void;
  readonly back: () => void;
}

interface Trail {
  readonly list: string;
  readonly cursors: readonly string[];
}

/**
 * The cursors that led to the current page. Another `filter` starts again from the first. They are kept with the
 * browser's history, so Back returns to the page that was left.
 */
export function usePaging(filter: unknown): Paging {
  const list = JSON.stringify(filter);
  const [trail, setTrail] = useState(() => history.state as Trail | null);
  if (trail && trail.list !== list) setTrail(null);
  const cursors = trail?.list === list ? trail.cursors : [];

  function turnTo(next: readonly string[]): void {
    history.replaceState({ list, cursors: next }, '');
    setTrail({ list, cursors: next });
  }

  return {
    after: cursors.at(-1) ?? null,
    index: cursors.length,
    forward: (cursor) => turnTo([...cursors, cursor]),
    back: () => turnTo(cursors.slice(0, -1)),
  };
}

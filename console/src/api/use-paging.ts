import { useState } from 'react';

export interface Paging {
  readonly after: string | null;
  /** How many pages come before this one. */
  readonly index: number;
  readonly forward: (cursor: string) => void;
  readonly back: () => void;
}

interface PagingState {
  /** The filter that the cursors belong to, as JSON. */
  readonly list: string;
  readonly cursors: readonly string[];
}

/**
 * Pages through a list, remembering the cursors that led to the current page. A change of `filter` returns to the first
 * page. The cursors are kept in the browser's history, so that Back returns to the page that the user left.
 */
export function usePaging(filter: unknown): Paging {
  const list = JSON.stringify(filter);
  const [state, setState] = useState(() => history.state as PagingState | null);
  if (state && state.list !== list) setState(null);
  const cursors = state?.list === list ? state.cursors : [];

  function turnTo(next: readonly string[]): void {
    history.replaceState({ list, cursors: next }, '');
    setState({ list, cursors: next });
  }

  return {
    after: cursors.at(-1) ?? null,
    index: cursors.length,
    forward: (cursor) => turnTo([...cursors, cursor]),
    back: () => turnTo(cursors.slice(0, -1)),
  };
}

import { useMemo, useSyncExternalStore } from 'react';

// The place in the console is the URL's fragment, so one page on the server does for all, under any prefix.

export type Parameters = Readonly<Record<string, string | null | undefined>>;

export function hrefOf(path: readonly string[], parameters: Parameters = {}): string {
  const given = Object.entries(parameters).filter((entry): entry is [string, string] => Boolean(entry[1]));
  const search = new URLSearchParams(given).toString();
  return `#/${path.map(encodeURIComponent).join('/')}${search && `?${search}`}`;
}

export function useLocation(): { path: string[]; parameters: Parameters } {
  const hash = useSyncExternalStore(onHashChange, () => location.hash);
  return useMemo(() => {
    const [path = '', ...search] = hash.slice(1).split('?');
    return {
      path: path.split('/').filter(Boolean).map(decode),
      parameters: Object.fromEntries(new URLSearchParams(search.join('?'))),
    };
  }, [hash]);
}

function onHashChange(listener: () => void): () => void {
  addEventListener('hashchange', listener);
  return () => removeEventListener('hashchange', listener);
}

function decode(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

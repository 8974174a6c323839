import { useMemo, useSyncExternalStore } from 'react';

// The console's routes are in the URL's fragment, such as `#/tenants/acme`. So the server sends the same HTML page for
// every route, and the console works under any path prefix.

export type SearchParameters = Readonly<Record<string, string | null | undefined>>;

export function hrefOf(path: readonly string[], parameters: SearchParameters = {}): string {
  const given = Object.entries(parameters).filter((entry): entry is [string, string] => Boolean(entry[1]));
  const search = new URLSearchParams(given).toString();
  return `#/${path.map(encodeURIComponent).join('/')}${search && `?${search}`}`;
}

export function useLocation(): { path: string[]; parameters: SearchParameters } {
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

import { useEffect, useEffectEvent, useState } from 'react';
import type { TypedDocumentString } from '../../generated/admin-api';
import { ApiError, useClient } from './admin-client';

const RETRY_MILLISECONDS = 3000;

export interface QueryState<Data> {
  /** The last answer. It stays while another is awaited, so that the page does not flicker. */
  readonly data: Data | undefined;
  readonly error: ApiError | undefined;
  /** The variables have changed since `data` was read. */
  readonly stale: boolean;
}

interface Options<Data> {
  /** The milliseconds after which to ask again, if at all. */
  readonly every?: number | ((data: Data) => number | undefined);
}

/**
 * Runs a query when the component mounts, when its variables change and after each mutation. With `every`, it also
 * polls while the browser's tab is visible. A failure that may pass is retried.
 */
export function useQuery<Data, Variables>(
  query: TypedDocumentString<Data, Variables>,
  variables: NoInfer<Variables>,
  { every }: Options<NoInfer<Data>> = {},
): QueryState<Data> {
  const client = useClient();
  const key = JSON.stringify(variables);
  const [state, setState] = useState<{ key?: string; data?: Data; error?: ApiError }>({});
  const delayAfter = useEffectEvent((data: Data) => (typeof every === 'function' ? every(data) : every));

  useEffect(() => {
    let reading: AbortController | undefined;
    let timer: number | undefined;

    function stop(): void {
      reading?.abort();
      clearTimeout(timer);
    }

    function readAfter(delay: number | undefined): void {
      if (delay !== undefined) timer = window.setTimeout(() => (document.hidden ? readAfter(500) : read()), delay);
    }

    function read(): void {
      stop();
      const { signal } = (reading = new AbortController());
      client.query(query, JSON.parse(key) as Variables, signal).then(
        (data) => {
          if (signal.aborted) return;
          setState({ key, data });
          readAfter(delayAfter(data));
        },
        (thrown: unknown) => {
          if (signal.aborted) return;
          const error = ApiError.from(thrown);
          // The last answer is kept beside the error only if it was for the same variables.
          setState((before) => ({ key, data: before.key === key ? before.data : undefined, error }));
          if (error.code !== 'NOT_FOUND' && error.code !== 'BAD_USER_INPUT') readAfter(RETRY_MILLISECONDS);
        },
      );
    }

    read();
    const unsubscribe = client.onRefresh(read);
    return () => {
      unsubscribe();
      stop();
    };
  }, [client, query, key]);

  return { data: state.data, error: state.error, stale: state.key !== key };
}

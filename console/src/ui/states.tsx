import type { ReactNode } from 'react';
import { useClient } from '../api/admin-client';
import type { QueryState } from '../api/use-query';
import logo from '../logo.svg';
import { Note } from './note';

/** Shows a placeholder until `query` has data, then `children`. An error is shown above the last data that was read. */
export function Loaded<Data>({ query, children }: { query: QueryState<Data>; children: (data: Data) => ReactNode }) {
  const client = useClient();
  const { data, error } = query;
  return (
    <>
      {error && (
        <Note tone="danger">
          <span>
            {error.message} {data !== undefined && 'What you see may be out of date.'}
          </span>
          <button type="button" className="button small" onClick={() => client.refresh()}>
            Try again
          </button>
        </Note>
      )}
      {data !== undefined ? children(data) : !error && <Loading />}
    </>
  );
}

function Loading() {
  return (
    <div className="loading" role="status" aria-label="Loading">
      <span />
      <span />
      <span />
    </div>
  );
}

export function Empty({ title, children }: { title?: string; children: ReactNode }) {
  return (
    <div className="empty">
      {title && <img src={logo} alt="" />}
      {title && <strong>{title}</strong>}
      <p>{children}</p>
    </div>
  );
}

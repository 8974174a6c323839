import type { PageInfo, Paging } from '../api/use-paging';
import { Icon } from './icon';

interface PagerProps {
  paging: Paging;
  pageInfo: PageInfo;
  /** `pageInfo` is still that of the page before, and its cursor must not be used twice. */
  stale: boolean;
  summary?: string;
}

export function Pager({ paging, pageInfo: { hasNextPage, endCursor }, stale, summary }: PagerProps) {
  const hasPrevious = paging.index > 0;
  if (!hasPrevious && !hasNextPage && !summary) return null;
  // `aria-disabled` leaves the focus on a button that has reached the last page.
  return (
    <div className="pager">
      <span className="muted" role="status">
        {summary ?? `Page ${paging.index + 1}`}
      </span>
      <div className="row">
        <button
          type="button"
          className="button small"
          aria-disabled={!hasPrevious}
          onClick={() => hasPrevious && paging.back()}
        >
          <Icon name="previous" />
          Previous
        </button>
        <button
          type="button"
          className="button small"
          aria-disabled={!hasNextPage || stale}
          onClick={() => hasNextPage && !stale && endCursor !== null && paging.forward(endCursor)}
        >
          Next
          <Icon name="next" />
        </button>
      </div>
    </div>
  );
}

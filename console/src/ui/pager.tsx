import type { PageInfoFragment } from '../../generated/admin-api';
import type { Paging } from '../api/use-paging';
import { Icon } from './icon';

interface PagerProps {
  paging: Paging;
  pageInfo: PageInfoFragment;
  /** The next page is loading. `pageInfo` is still the previous page's, so Next must not use its cursor again. */
  stale: boolean;
  summary?: string;
}

export function Pager({ paging, pageInfo: { hasNextPage, endCursor }, stale, summary }: PagerProps) {
  const hasPrevious = paging.index > 0;
  if (!hasPrevious && !hasNextPage && !summary) return null;
  // With `disabled` in place of `aria-disabled`, a button would lose the keyboard's focus on reaching the last page.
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

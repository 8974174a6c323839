import { useEffect, useState } from 'react';
import { useClient } from '../api/admin-client';

const SETTLE_MILLISECONDS = 300;

type Sizes = ReadonlyMap<string, number | null>;

/**
 * Measuring opens each database, and one may be slow or down. So sizes follow the list in a request of their own, and
 * only for a page that stays on the screen.
 */
export function useSizes(slugs: readonly string[]): Sizes {
  const client = useClient();
  const [sizes, setSizes] = useState<Sizes>(new Map());
  const key = slugs.join();

  useEffect(() => {
    if (key === '') return;
    const asked = key.split(',');
    const fields = asked.map((slug, index) => `t${index}: tenant(slug: ${JSON.stringify(slug)}) { sizeBytes }`);
    const reading = new AbortController();

    async function measure(): Promise<void> {
      type Answer = Partial<Record<string, { sizeBytes: number | null } | null>>;
      const answer = await client
        .query<Answer>(`{ ${fields.join(' ')} }`, {}, reading.signal)
        .catch((): Answer => ({}));
      if (reading.signal.aborted) return;
      setSizes(new Map(asked.map((slug, index) => [slug, answer[`t${index}`]?.sizeBytes ?? null])));
    }

    const timer = setTimeout(() => void measure(), SETTLE_MILLISECONDS);
    return () => {
      clearTimeout(timer);
      reading.abort();
    };
  }, [client, key]);

  return sizes;
}

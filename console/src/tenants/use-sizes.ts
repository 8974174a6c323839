import { useEffect, useState } from 'react';
import { type OneTenantSizeQuery, TenantSizeFragmentDoc, TypedDocumentString } from '../../generated/admin-api';
import { useClient } from '../api/admin-client';

const SETTLE_MILLISECONDS = 300;

type Answer = Partial<Record<string, OneTenantSizeQuery['tenant']>>;
type Sizes = ReadonlyMap<string, number | null>;

/**
 * The size in bytes of each tenant's database, or null where it cannot be measured. Measuring opens each database, and
 * one may be slow or down. So sizes have a request of their own, sent once `slugs` has stayed the same for a moment.
 */
export function useSizes(slugs: readonly string[]): Sizes {
  const client = useClient();
  const [sizes, setSizes] = useState<Sizes>(new Map());
  const key = slugs.join();

  useEffect(() => {
    if (key === '') return;
    const asked = key.split(',');
    const fields = asked.map((slug, index) => `t${index}: tenant(slug: ${JSON.stringify(slug)}) { ...TenantSize }`);
    const query = new TypedDocumentString<Answer, object>(
      `{ ${fields.join(' ')} } ${TenantSizeFragmentDoc.toString()}`,
    );
    const reading = new AbortController();

    async function measure(): Promise<void> {
      const answer = await client.query(query, {}, reading.signal).catch((): Answer => ({}));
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

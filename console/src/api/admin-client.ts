import { createContext, use } from 'react';
import type { TypedDocumentString } from '../../generated/admin-api';

interface Extensions {
  readonly code?: string;
  /** The argument that the error is about. */
  readonly field?: string;
}

interface Answer<Data> {
  readonly data?: Data | null;
  readonly errors?: readonly { readonly message: string; readonly extensions?: Extensions }[];
}

/** A failure to show to the user. A form shows it beside the input called `field`, if it has one. */
export class ApiError extends Error {
  readonly code: string | undefined;
  readonly field: string | undefined;

  constructor(message: string, { code, field }: Extensions = {}) {
    super(message);
    this.code = code;
    this.field = field;
  }

  static from(thrown: unknown): ApiError {
    return thrown instanceof ApiError
      ? thrown
      : new ApiError(thrown instanceof Error ? thrown.message : String(thrown));
  }
}

/** A client of the admin API, which is all that the console talks to. `onRefused` is called if the token is refused. */
export class AdminClient {
  readonly #token: string;
  readonly #onRefused: (() => void) | undefined;
  readonly #listeners = new Set<() => void>();

  constructor(token: string, onRefused?: () => void) {
    this.#token = token;
    this.#onRefused = onRefused;
  }

  /** Sends an operation. The documents are generated from the `.graphql` file beside each component. */
  async query<Data, Variables>(
    document: TypedDocumentString<Data, Variables>,
    variables: NoInfer<Variables>,
    signal?: AbortSignal,
  ): Promise<Data> {
    const response = await fetch(location.pathname.replace(/\/*$/, '/graphql'), {
      method: 'POST',
      headers: { authorization: `Bearer ${this.#token}`, 'content-type': 'application/json' },
      body: JSON.stringify({ query: document.toString(), variables }),
      signal,
    }).catch(() => {
      throw new ApiError('The server cannot be reached.');
    });
    // The body may not be JSON: a proxy answers in HTML when Rowhouse is down.
    const { data, errors: [error] = [] } = (await response.json().catch(() => ({}))) as Answer<Data>;
    if (error?.extensions?.code === 'UNAUTHENTICATED') this.#onRefused?.();
    if (error) throw new ApiError(error.message, error.extensions);
    if (!data) throw new ApiError(`The server answered with the status ${response.status}, and no data.`);
    return data;
  }

  /** Sends a mutation, then refreshes every query on the screen. Even one that fails may have changed something. */
  mutate<Data, Variables>(
    document: TypedDocumentString<Data, Variables>,
    variables: NoInfer<Variables>,
  ): Promise<Data> {
    return this.query(document, variables).finally(() => this.refresh());
  }

  /** Makes every mounted `useQuery` ask the server again. */
  refresh(): void {
    for (const listener of this.#listeners) listener();
  }

  onRefresh(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}

export const ClientContext = createContext<AdminClient | null>(null);

export function useClient(): AdminClient {
  const client = use(ClientContext);
  if (!client) throw new Error('Nobody is signed in.');
  return client;
}

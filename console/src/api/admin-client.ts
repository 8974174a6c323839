import { createContext, use } from 'react';

export type Variables = Readonly<Record<string, unknown>>;

interface Extensions {
  readonly code?: string;
  /** The argument that the error is about. */
  readonly field?: string;
}

interface Answer<Data> {
  readonly data?: Data | null;
  readonly errors?: readonly { readonly message: string; readonly extensions?: Extensions }[];
}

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

/** The admin API, which is all that the console talks to. */
export class AdminClient {
  readonly #token: string;
  readonly #onRefused: (() => void) | undefined;
  readonly #listeners = new Set<() => void>();

  constructor(token: string, onRefused?: () => void) {
    this.#token = token;
    this.#onRefused = onRefused;
  }

  async query<Data>(query: string, variables?: Variables, signal?: AbortSignal): Promise<Data> {
    const response = await fetch(location.pathname.replace(/\/*$/, '/graphql'), {
      method: 'POST',
      headers: { authorization: `Bearer ${this.#token}`, 'content-type': 'application/json' },
      body: JSON.stringify({ query, variables }),
      signal,
    }).catch(() => {
      throw new ApiError('The server cannot be reached.');
    });
    // A proxy answers in HTML when Rowhouse is down.
    const { data, errors: [error] = [] } = (await response.json().catch(() => ({}))) as Answer<Data>;
    if (error?.extensions?.code === 'UNAUTHENTICATED') this.#onRefused?.();
    if (error) throw new ApiError(error.message, error.extensions);
    if (!data) throw new ApiError(`The server answered with the status ${response.status}, and no data.`);
    return data;
  }

  /** Whatever is on the screen is then read again, since even a mutation that fails may have changed something. */
  mutate<Data>(mutation: string, variables?: Variables): Promise<Data> {
    return this.query<Data>(mutation, variables).finally(() => this.refresh());
  }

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

/** Each code's HTTP status. A code with none is an error in one field of the answer, whose status stays 200. */
const STATUS_BY_CODE = {
  TENANT_NOT_FOUND: 404,
  TENANT_SUSPENDED: 403,
  TENANT_UNAVAILABLE: 503,
  UNAUTHENTICATED: 401,
  RATE_LIMITED: 429,
  LIMIT_EXCEEDED: 400,
  FORBIDDEN: undefined,
  NOT_FOUND: undefined,
  CONFLICT: undefined,
  BAD_USER_INPUT: undefined,
  UNREPRESENTABLE_VALUE: undefined,
} as const;

/**
 * What a caller finds in an error's `extensions.code`. An app's own code mostly throws `BAD_USER_INPUT`, `FORBIDDEN`,
 * `NOT_FOUND` or `CONFLICT`.
 */
export type ErrorCode = keyof typeof STATUS_BY_CODE;

/** The third argument of `new RowhouseError`. */
export interface RowhouseErrorOptions {
  /** Shown to the caller beside `extensions.code`, such as `{ field: 'email' }`. */
  extensions?: Record<string, unknown>;
  /** Replaces the code's usual HTTP status. */
  status?: number;
  /** Seconds, sent as `Retry-After`. */
  retryAfter?: number;
  /** Logged, never shown to the caller. */
  cause?: unknown;
}

/**
 * An error that the caller is meant to see. Its message names the cause, and never holds SQL, a path or a
 * connection string. Any other error is logged and reaches the caller as `INTERNAL_SERVER_ERROR`.
 *
 * @example
 * ```ts
 * import { RowhouseError } from 'rowhouse';
 *
 * throw new RowhouseError('CONFLICT', 'Only 2 are left.', { extensions: { field: 'quantity' } });
 * ```
 */
export class RowhouseError extends Error {
  /** Always `RowhouseError`. */
  override readonly name = 'RowhouseError';
  /** What kind of error it is. */
  readonly code: ErrorCode;
  /** What the caller sees in the GraphQL error's `extensions`. It includes `code`. */
  readonly extensions: Record<string, unknown>;
  /** The HTTP status of the answer, if this error sets one. */
  readonly status: number | undefined;
  /** Seconds, sent as `Retry-After`. It is 1 by default for `TENANT_UNAVAILABLE` and `RATE_LIMITED`. */
  readonly retryAfter: number | undefined;

  constructor(code: ErrorCode, message: string, options: RowhouseErrorOptions = {}) {
    super(message, 'cause' in options ? { cause: options.cause } : undefined);
    this.code = code;
    this.extensions = { ...options.extensions, code };
    this.status = options.status ?? STATUS_BY_CODE[code];
    this.retryAfter = options.retryAfter ?? (code === 'TENANT_UNAVAILABLE' || code === 'RATE_LIMITED' ? 1 : undefined);
  }
}

/** A fault in the app or its settings that stops the start. It is for the developer, so it may name files. */
export class ProjectError extends Error {
  override readonly name = 'ProjectError';

  constructor(message: string, { file, line, cause }: { file?: string; line?: number; cause?: unknown } = {}) {
    const place = file === undefined ? '' : `${file}${line === undefined ? '' : `:${line}`}: `;
    super(place + message, cause === undefined ? undefined : { cause });
  }
}

/** The text of whatever was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

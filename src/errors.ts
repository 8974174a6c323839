/** Each code's HTTP status. `undefined` marks a field error, which leaves the status alone. */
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

export type ErrorCode = keyof typeof STATUS_BY_CODE;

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
 */
export class RowhouseError extends Error {
  override readonly name = 'RowhouseError';
  readonly code: ErrorCode;
  readonly extensions: Record<string, unknown>;
  readonly status: number | undefined;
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

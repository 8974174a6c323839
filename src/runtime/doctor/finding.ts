/** One line of the report of `rowhouse doctor`. */
export interface Finding {
  readonly check: 'settings' | 'app' | 'catalog' | 'servers' | 'tenants';
  /** A `problem` stops something from working. A `warning` is something that may do so. */
  readonly status: 'ok' | 'warning' | 'problem';
  readonly message: string;
  /** What the user can do about it. */
  readonly remedy?: string;
}

/** Gives a function for each status, which makes a finding under the heading `check`. */
export function findingsOf(check: Finding['check']) {
  return {
    ok: (message: string): Finding => ({ check, status: 'ok', message }),
    warning: (message: string, remedy?: string): Finding => ({ check, status: 'warning', message, remedy }),
    problem: (message: string, remedy: string): Finding => ({ check, status: 'problem', message, remedy }),
  };
}

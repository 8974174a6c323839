export interface Finding {
  readonly check: 'settings' | 'app' | 'catalog' | 'servers' | 'tenants';
  /** A `problem` stops something from working. A `warning` may. */
  readonly status: 'ok' | 'warning' | 'problem';
  readonly message: string;
  readonly remedy?: string;
}

/** The ways to word a finding of one check. */
export function findingsOf(check: Finding['check']) {
  return {
    ok: (message: string): Finding => ({ check, status: 'ok', message }),
    warning: (message: string, remedy?: string): Finding => ({ check, status: 'warning', message, remedy }),
    problem: (message: string, remedy: string): Finding => ({ check, status: 'problem', message, remedy }),
  };
}

/** One interval of a tenant's requests to this process. */
export interface TrafficPoint {
  /** When the interval began. */
  readonly at: Date;
  readonly requests: number;
  /** Requests whose answer held an error. */
  readonly errors: number;
  /** Latency; null when there were no requests. */
  readonly meanMilliseconds: number | null;
  readonly maxMilliseconds: number | null;
}

export interface Traffic {
  /** One point a minute for the last hour, oldest first. A tenant with no recent requests may have none. */
  series(tenantId: string): readonly TrafficPoint[];
}

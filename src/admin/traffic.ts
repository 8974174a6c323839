/** One interval of a tenant's requests to this process. Other processes count their own. */
export interface TrafficPoint {
  /** When the interval began. */
  readonly at: Date;
  readonly requests: number;
  /** Requests whose answer held an error. */
  readonly errors: number;
  /** The mean time to answer a request. This and the maximum are null if there were no requests. */
  readonly meanMilliseconds: number | null;
  readonly maxMilliseconds: number | null;
}

/** Where the admin API gets tenants' recent request counts. The server, which sees the requests, implements it. */
export interface Traffic {
  /** One point a minute for the last hour, oldest first. A tenant with no recent requests may have none. */
  series(tenantId: string): readonly TrafficPoint[];
}

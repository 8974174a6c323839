import type { TenantEntry } from '../../catalog/tenant-entry.js';
import type { Fleet } from '../../fleet/fleet.js';
import { SizeGauge } from '../../fleet/tenants/size-gauge.js';
import type { AdminModule } from '../admin-module.js';
import type { Traffic } from '../traffic.js';

const typeDefs = /* GraphQL */ `
  "One minute of requests."
  type TrafficPoint {
    at: DateTime!
    requests: Int!
    errors: Int!
    meanMilliseconds: Float
    maxMilliseconds: Float
  }

  "A tenant's requests in the last hour, to the process that answers this query."
  type Traffic {
    requests: Int!
    "Requests whose answer held an error."
    errors: Int!
    "Oldest first. It is empty if there were no requests."
    points: [TrafficPoint!]!
  }

  extend type Tenant {
    "Its database's size, at most 30 seconds old; null if it cannot be reached. This opens the database."
    sizeBytes: Float
    traffic: Traffic!
  }
`;

/** The part of the admin API that reports a tenant's database size and recent traffic. */
export function usageModule(fleet: Fleet, traffic: Traffic): AdminModule {
  const gauge = new SizeGauge(fleet);
  return {
    typeDefs,
    resolvers: {
      Tenant: {
        sizeBytes: (tenant: TenantEntry) => gauge.sizeOf(tenant),
        traffic({ id }: TenantEntry) {
          const points = traffic.series(id);
          const total = (name: 'requests' | 'errors') => points.reduce((sum, point) => sum + point[name], 0);
          return { requests: total('requests'), errors: total('errors'), points };
        },
      },
    },
  };
}

import type { PlacementKind } from '../tenants/placement';

export const TENANT = `
  query Tenant($slug: String!) {
    tenant(slug: $slug) {
      id slug name status url explorerUrl version createdAt deletedAt
      placement { kind location adopted }
      parent { slug }
      traffic { requests errors points { at requests errors meanMilliseconds maxMilliseconds } }
    }
  }`;

export interface TrafficPoint {
  readonly at: string;
  readonly requests: number;
  readonly errors: number;
  readonly meanMilliseconds: number | null;
  readonly maxMilliseconds: number | null;
}

export interface Tenant {
  readonly id: string;
  readonly slug: string;
  readonly name: string;
  readonly status: 'PROVISIONING' | 'ACTIVE' | 'SUSPENDED' | 'DELETED';
  readonly url: string;
  readonly explorerUrl: string | null;
  readonly version: string | null;
  readonly createdAt: string;
  readonly deletedAt: string | null;
  readonly placement: { kind: PlacementKind; location: string; adopted: boolean };
  readonly parent: { slug: string } | null;
  readonly traffic: { requests: number; errors: number; points: readonly TrafficPoint[] };
}

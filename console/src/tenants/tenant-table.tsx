import type { ReactNode } from 'react';
import { type ListedTenantFragment, VersionsDocument } from '../../generated/admin-api';
import { useQuery } from '../api/use-query';
import { countOf, formatBytes, formatCount } from '../format';
import { hrefOf } from '../location';
import { Badge } from '../ui/badge';
import { Table } from '../ui/table';
import { House } from './house';
import { PLACEMENTS } from './placement';
import { Sparkline } from './sparkline';
import { useSizes } from './use-sizes';
import { Version } from './version';

interface TenantTableProps {
  tenants: readonly ListedTenantFragment[];
  stale: boolean;
  empty: ReactNode;
}

export function TenantTable({ tenants, stale, empty }: TenantTableProps) {
  const sizes = useSizes(tenants.map(({ slug }) => slug));
  const versions = useQuery(VersionsDocument, {}).data?.migrationVersions;
  const lags = (version: string | null) => versions?.some((each) => each.version === version && !each.latest);
  return (
    <Table
      label="Tenants"
      rows={tenants}
      rowKey={({ id }) => id}
      stale={stale}
      empty={empty}
      columns={[
        { title: 'Tenant', kind: 'main', cell: (tenant) => <Name {...tenant} /> },
        { title: 'Status', cell: ({ status }) => <Badge status={status} /> },
        {
          title: 'Placement',
          cell: ({ placement: { kind, server } }) => (
            <div>
              {PLACEMENTS[kind]}
              {server && <small>{server}</small>}
            </div>
          ),
        },
        {
          title: 'Version',
          cell: ({ version }) => (
            <div>
              <Version name={version} short />
              {lags(version) && <small className="lagging">Not the latest</small>}
            </div>
          ),
        },
        { title: 'Size', kind: 'number', cell: ({ slug }) => <Size bytes={sizes.get(slug)} /> },
        { title: 'Requests, last hour', kind: 'number', cell: ({ traffic }) => <Traffic {...traffic} /> },
      ]}
    />
  );
}

function Name({ id, slug, name }: ListedTenantFragment) {
  return (
    <a className="tenant-link" href={hrefOf(['tenants', slug])}>
      <House id={id} />
      <span>
        <bdi>{name}</bdi> <small>{slug}</small>
      </span>
    </a>
  );
}

export function Size({ bytes }: { bytes: number | null | undefined }) {
  if (typeof bytes === 'number') return <span>{formatBytes(bytes)}</span>;
  return <span className="muted">{bytes === null ? 'Unknown' : '…'}</span>;
}

function Traffic({ requests, errors, points }: ListedTenantFragment['traffic']) {
  if (requests === 0) return <span className="muted">Idle</span>;
  return (
    <div className="traffic">
      <Sparkline values={points.map((point) => point.requests)} />
      <div>
        {formatCount(requests)}
        {errors > 0 && <small className="field-error">{countOf(errors, 'error')}</small>}
      </div>
    </div>
  );
}

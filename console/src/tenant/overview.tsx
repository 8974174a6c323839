import { DatabaseDocument, type MigrationStatusFragment, type TenantDetailsFragment } from '../../generated/admin-api';
import { useQuery } from '../api/use-query';
import { countOf } from '../format';
import { DeployAction } from '../fleet/deploy-action';
import { Failure } from '../fleet/failure';
import { hrefOf } from '../location';
import { PLACEMENTS } from '../tenants/placement';
import { Size } from '../tenants/tenant-table';
import { Version } from '../tenants/version';
import { Badge } from '../ui/badge';
import { Note } from '../ui/note';
import { Panel } from '../ui/panel';
import { Loaded } from '../ui/states';
import { Time } from '../ui/time';
import { TrafficCharts } from './traffic-charts';

export function Overview({ tenant }: { tenant: TenantDetailsFragment }) {
  const { slug, placement, parent } = tenant;
  const query = useQuery(DatabaseDocument, { slug });
  const database = query.data?.tenant;
  const behind = Boolean(database?.migrationStatus.pending.length);
  return (
    <>
      {behind && (
        <Note tone="warning">
          It lacks a migration, and is not served until it has it, unless the app migrates on access.
        </Note>
      )}
      <TrafficCharts {...tenant.traffic} />
      <div className="columns">
        <Panel title="Details">
          <dl>
            <dt>Placement</dt>
            <dd>
              {PLACEMENTS[placement.kind]}
              {placement.adopted && ', adopted'}
              <small>{placement.location}</small>
            </dd>
            <dt>Size</dt>
            <dd>
              <Size bytes={query.error ? null : database?.sizeBytes} />
            </dd>
            <dt>Registered</dt>
            <dd>
              <Time at={tenant.createdAt} exact />
            </dd>
            <dt>Parent</dt>
            <dd>{parent ? <a href={hrefOf(['tenants', parent.slug])}>{parent.slug}</a> : 'None'}</dd>
            <dt>Id</dt>
            <dd>
              <code className="bare">{tenant.id}</code>
            </dd>
          </dl>
        </Panel>
        <Panel title="Migrations" actions={behind && <DeployAction slug={slug} />}>
          <Loaded query={query}>
            {() => database && <Migrations tenant={tenant} {...database.migrationStatus} />}
          </Loaded>
        </Panel>
      </div>
    </>
  );
}

function Migrations({
  tenant,
  state,
  pending,
  edited,
  failedMigration,
  error,
  unresolved,
}: MigrationStatusFragment & { tenant: TenantDetailsFragment }) {
  return (
    <dl>
      <dt>State</dt>
      <dd>
        <Badge status={state} />
      </dd>
      <dt>Version</dt>
      <dd>
        <Version name={tenant.version} />
      </dd>
      <dt>Pending</dt>
      <dd>
        {pending.length === 0 ? 'None' : countOf(pending.length, 'migration')}
        <small>{pending.join(', ')}</small>
      </dd>
      {edited.length > 0 && (
        <>
          <dt>Edited since</dt>
          <dd>{edited.join(', ')}</dd>
        </>
      )}
      {error !== null && (
        <>
          <dt>Cause</dt>
          <dd>
            <Failure slug={tenant.slug} migration={failedMigration} error={error} unresolved={unresolved} />
          </dd>
        </>
      )}
    </dl>
  );
}

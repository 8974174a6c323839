import { MigrationsDocument, type RunFragment, type VersionCountFragment } from '../../generated/admin-api';
import { useQuery } from '../api/use-query';
import { countOf, formatCount, sentenceCase } from '../format';
import { hrefOf } from '../location';
import { Version } from '../tenants/version';
import { Badge } from '../ui/badge';
import { Meter } from '../ui/meter';
import { Page } from '../ui/page';
import { Panel } from '../ui/panel';
import { Empty, Loaded } from '../ui/states';
import { Table } from '../ui/table';
import { Time } from '../ui/time';
import { DeployAction } from './deploy-action';
import { pollRuns } from './run';

export function MigrationsPage() {
  const query = useQuery(MigrationsDocument, {}, { every: ({ runs }) => pollRuns(runs) });
  return (
    <Page
      title="Migrations"
      subtitle="Rehearse on real data, then deploy across the fleet."
      actions={
        <>
          <DeployAction rehearse />
          <DeployAction />
        </>
      }
    >
      <Loaded query={query}>
        {({ migrationVersions, runs }) => (
          <>
            <Versions counts={migrationVersions} />
            <Runs runs={runs} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

function Versions({ counts }: { counts: readonly VersionCountFragment[] }) {
  const sum = (some: readonly VersionCountFragment[]) => some.reduce((total, { tenants }) => total + tenants, 0);
  const total = sum(counts);
  const current = sum(counts.filter(({ latest }) => latest));
  return (
    <Panel
      title="Versions"
      about={total > 0 && `On the latest: ${formatCount(current)} of ${countOf(total, 'tenant')}.`}
    >
      <Table
        label="Versions"
        rows={counts}
        rowKey={({ version }) => version ?? ''}
        empty={<Empty>There are no tenants yet.</Empty>}
        columns={[
          {
            title: 'Version',
            kind: 'main',
            cell: ({ version, latest }) => (
              <div className="row">
                <Version name={version} />
                {latest && <Badge status="LATEST" />}
              </div>
            ),
          },
          {
            title: 'Share',
            cell: ({ tenants, latest }) => (
              <Meter label="Share of the fleet" value={tenants} max={total} tone={latest ? 'good' : 'warning'} />
            ),
          },
          {
            title: 'Tenants',
            kind: 'number',
            cell: ({ version, tenants }) => {
              const text = countOf(tenants, 'tenant');
              return version === null ? text : <a href={hrefOf(['tenants'], { version })}>{text}</a>;
            },
          },
        ]}
      />
    </Panel>
  );
}

function Runs({ runs }: { runs: readonly RunFragment[] }) {
  return (
    <Panel title="Recent runs" about="Those begun from the command line are here too.">
      <Table
        label="Recent runs"
        rows={runs}
        rowKey={({ id }) => id}
        empty={<Empty>Nothing has been deployed or rehearsed yet.</Empty>}
        columns={[
          {
            title: 'Run',
            kind: 'main',
            cell: ({ id, kind, slug, message, done, total }) => (
              <div>
                <a href={hrefOf(['migrations', id])}>
                  {sentenceCase(kind)}
                  {slug && ` on ${slug}`}
                </a>
                <small>{message ?? `${formatCount(done)} of ${countOf(total ?? 0, 'tenant')}`}</small>
              </div>
            ),
          },
          { title: 'Status', cell: ({ status }) => <Badge status={status} /> },
          { title: 'Begun', kind: 'number', cell: ({ startedAt }) => <Time at={startedAt} /> },
        ]}
      />
    </Panel>
  );
}

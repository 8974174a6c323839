import { type AuditEntryFragment, AuditLogDocument } from '../../generated/admin-api';
import { usePaging } from '../api/use-paging';
import { useQuery } from '../api/use-query';
import { hrefOf } from '../location';
import { Pager } from '../ui/pager';
import { Empty, Loaded } from '../ui/states';
import { type Column, Table } from '../ui/table';
import { Time } from '../ui/time';

const TENANT: Column<AuditEntryFragment> = {
  title: 'Tenant',
  cell: ({ slug }) =>
    slug ? <a href={hrefOf(['tenants', slug])}>{slug}</a> : <span className="muted">The fleet</span>,
};

export function AuditLog({ slug, ofOneTenant = false }: { slug: string | undefined; ofOneTenant?: boolean }) {
  const paging = usePaging({ slug });
  const query = useQuery(AuditLogDocument, { slug, after: paging.after }, { every: 10_000 });
  return (
    <Loaded query={query}>
      {({ auditLog: { nodes, pageInfo } }) => (
        <>
          <Table
            label="Audit log"
            rows={nodes}
            rowKey={({ id }) => id}
            stale={query.stale}
            empty={<Empty>Nothing is recorded{slug && ` for “${slug}”`}.</Empty>}
            columns={[
              { title: 'Action', kind: 'main', cell: (entry) => <ActionDetails {...entry} /> },
              ...(ofOneTenant ? [] : [TENANT]),
              { title: 'By', cell: ({ actor }) => actor },
              { title: 'When', kind: 'number', cell: ({ at }) => <Time at={at} exact /> },
            ]}
          />
          <Pager paging={paging} pageInfo={pageInfo} stale={query.stale} />
        </>
      )}
    </Loaded>
  );
}

function ActionDetails({ action, details }: AuditEntryFragment) {
  const facts = Object.entries(details ?? {}).filter(([, value]) => value !== null);
  return (
    <div>
      <strong>{action}</strong>
      <small className="facts">
        {facts.map(([name, value]) => (
          <span key={name}>
            {name}: <bdi>{typeof value === 'string' ? value : JSON.stringify(value)}</bdi>
          </span>
        ))}
      </small>
    </div>
  );
}

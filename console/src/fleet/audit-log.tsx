import { type PageInfo, usePaging } from '../api/use-paging';
import { useQuery } from '../api/use-query';
import { hrefOf } from '../location';
import { Pager } from '../ui/pager';
import { Empty, Loaded } from '../ui/states';
import { type Column, Table } from '../ui/table';
import { Time } from '../ui/time';

const AUDIT_LOG = `
  query AuditLog($after: String, $slug: String) {
    auditLog(first: 25, after: $after, slug: $slug) {
      pageInfo { hasNextPage endCursor } nodes { id at actor action slug details }
    }
  }`;

interface Entry {
  readonly id: string;
  readonly at: string;
  readonly actor: string;
  readonly action: string;
  readonly slug: string | null;
  readonly details: Readonly<Record<string, unknown>>;
}

const TENANT: Column<Entry> = {
  title: 'Tenant',
  cell: ({ slug }) =>
    slug ? <a href={hrefOf(['tenants', slug])}>{slug}</a> : <span className="muted">The fleet</span>,
};

export function AuditLog({ slug, ofOneTenant = false }: { slug: string | undefined; ofOneTenant?: boolean }) {
  const paging = usePaging({ slug });
  const query = useQuery<{ auditLog: { pageInfo: PageInfo; nodes: readonly Entry[] } }>(
    AUDIT_LOG,
    { slug, after: paging.after },
    { every: 10_000 },
  );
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
              { title: 'Action', kind: 'main', cell: (entry) => <Deed {...entry} /> },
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

function Deed({ action, details }: Entry) {
  const facts = Object.entries(details).filter(([, value]) => value !== null);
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

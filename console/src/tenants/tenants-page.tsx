import { type TenantStatus, TenantsDocument } from '../../generated/admin-api';
import { usePaging } from '../api/use-paging';
import { useQuery } from '../api/use-query';
import { countOf, formatCount, sentenceCase } from '../format';
import { hrefOf, type SearchParameters, useLocation } from '../location';
import { Icon } from '../ui/icon';
import { Page } from '../ui/page';
import { Pager } from '../ui/pager';
import { SearchBox } from '../ui/search-box';
import { Empty, Loaded } from '../ui/states';
import { TenantTable } from './tenant-table';

const PAGE_SIZE = 25;
const STATUSES: readonly TenantStatus[] = ['ACTIVE', 'SUSPENDED', 'PROVISIONING', 'DELETED'];

export function TenantsPage() {
  const { parameters } = useLocation();
  const { search, version, server } = parameters;
  const status = STATUSES.find((known) => known === parameters.status);
  const filter = { search, status, version, server };
  const paging = usePaging(filter);
  const query = useQuery(TenantsDocument, { ...filter, first: PAGE_SIZE, after: paging.after }, { every: 10_000 });
  const refine = (change: SearchParameters) => location.replace(hrefOf(['tenants'], { ...filter, ...change }));

  return (
    <Page
      title="Tenants"
      subtitle="Each has a database and an address of its own."
      actions={
        <a className="button primary" href="#/register">
          <Icon name="plus" />
          Register a tenant
        </a>
      }
    >
      <div className="panel">
        <div className="toolbar">
          <SearchBox
            label="Search by name, slug or domain"
            value={search ?? ''}
            onSearch={(text) => refine({ search: text })}
          />
          <select aria-label="Status" value={status ?? ''} onChange={({ target }) => refine({ status: target.value })}>
            <option value="">Active or suspended</option>
            {STATUSES.map((value) => (
              <option key={value} value={value}>
                {sentenceCase(value)}
              </option>
            ))}
          </select>
          {Object.entries({ version, server }).map(
            ([name, value]) =>
              value && (
                <button key={name} type="button" className="button chip" onClick={() => refine({ [name]: null })}>
                  <span className="unseen">Stop filtering by </span>
                  {name}: {value} <span aria-hidden="true">×</span>
                </button>
              ),
          )}
        </div>
        <Loaded query={query}>
          {({ tenants: { nodes, pageInfo, totalCount } }) => (
            <>
              <TenantTable
                tenants={nodes}
                stale={query.stale}
                empty={<NoTenants filtered={totalCount > 0 || Object.values(filter).some(Boolean)} />}
              />
              <Pager
                paging={paging}
                pageInfo={pageInfo}
                stale={query.stale}
                summary={summarise(paging.index * PAGE_SIZE, nodes.length, totalCount)}
              />
            </>
          )}
        </Loaded>
      </div>
    </Page>
  );
}

function summarise(before: number, shown: number, total: number): string | undefined {
  if (shown === 0) return undefined;
  const range = shown === total ? '' : `${formatCount(before + 1)}–${formatCount(before + shown)} of `;
  return range + countOf(total, 'tenant');
}

function NoTenants({ filtered }: { filtered: boolean }) {
  return filtered ? (
    <Empty title="No tenant matches">
      Try other words, or <a href="#/tenants">see all tenants</a>.
    </Empty>
  ) : (
    <Empty title="No tenants yet">
      <a href="#/register">Register the first</a>. It gets a database, an address and a key.
    </Empty>
  );
}

import { type TenantDetailsFragment, TenantDocument } from '../../generated/admin-api';
import { useQuery } from '../api/use-query';
import { AuditLog } from '../fleet/audit-log';
import { hrefOf } from '../location';
import { ExplorerLink } from '../tenants/explorer-link';
import { Badge } from '../ui/badge';
import { Note } from '../ui/note';
import { MissingPage, Page } from '../ui/page';
import { Panel } from '../ui/panel';
import { Loaded } from '../ui/states';
import { Time } from '../ui/time';
import { DataTab } from './data-tab';
import { Domains } from './domains';
import { Keys } from './keys';
import { Removal, StatusAction } from './lifecycle';
import { Naming } from './naming';
import { Overview } from './overview';
import { Settings } from './settings';

const TABS = { overview: 'Overview', access: 'Access', data: 'Data', settings: 'Settings', log: 'Audit log' };
const PARENT = { href: '#/tenants', label: 'Tenants' };

export function TenantPage({ slug, tab }: { slug: string; tab: string | undefined }) {
  const query = useQuery(TenantDocument, { slug }, { every: 5000 });
  const tenant = query.data?.tenant;
  const current = Object.keys(TABS).find((known) => known === tab) ?? 'overview';
  if (tenant === null) {
    return <MissingPage title="No such tenant">There is no tenant “{slug}”. It may have been renamed.</MissingPage>;
  }

  return (
    <Page
      title={tenant?.name ?? slug}
      parent={PARENT}
      badge={tenant && <Badge status={tenant.status} />}
      subtitle={tenant && <code className="bare">{tenant.url}</code>}
      actions={
        tenant && (
          <>
            {tenant.status === 'ACTIVE' && <ExplorerLink url={tenant.explorerUrl} />}
            <StatusAction tenant={tenant} />
          </>
        )
      }
    >
      <nav className="tabs" aria-label="Tenant">
        {Object.entries(TABS).map(([name, label]) => (
          <a key={name} href={hrefOf(['tenants', slug, name])} aria-current={name === current ? 'page' : undefined}>
            {label}
          </a>
        ))}
      </nav>
      <Loaded query={query}>
        {() =>
          tenant && (
            <>
              <StatusNote {...tenant} />
              <Tab name={current} tenant={tenant} />
            </>
          )
        }
      </Loaded>
    </Page>
  );
}

function Tab({ name, tenant }: { name: string; tenant: TenantDetailsFragment }) {
  switch (name) {
    case 'access':
      return (
        <>
          <Keys slug={tenant.slug} />
          <Domains slug={tenant.slug} />
        </>
      );
    case 'data':
      return <DataTab tenant={tenant} />;
    case 'settings':
      return (
        <>
          <Settings slug={tenant.slug} />
          <Naming tenant={tenant} />
          <Removal tenant={tenant} />
        </>
      );
    case 'log':
      return (
        <Panel title="Audit log" about="What was done to this tenant, newest first.">
          <AuditLog slug={tenant.slug} ofOneTenant />
        </Panel>
      );
    default:
      return <Overview tenant={tenant} />;
  }
}

function StatusNote({ status, deletedAt }: TenantDetailsFragment) {
  if (status === 'SUSPENDED') return <Note tone="warning">Its requests are refused until it is resumed.</Note>;
  if (status === 'PROVISIONING') {
    return <Note tone="info">Its registration is under way, or was cut short. Register it again to finish.</Note>;
  }
  if (deletedAt === null) return null;
  return (
    <Note tone="warning">
      <span>
        Deleted <Time at={deletedAt} />. It keeps its data, slug and domains until it is purged, under Settings.
      </span>
    </Note>
  );
}

import { hrefOf } from '../location';
import { NewKey } from '../ui/new-key';
import { ExplorerLink } from './explorer-link';

export const NEW_TENANT = 'apiKey tenant { slug name url explorerUrl }';

export interface NewTenant {
  readonly apiKey: string;
  readonly tenant: { slug: string; name: string; url: string; explorerUrl: string | null };
}

/** What a tenant that was just registered or cloned needs in order to begin. */
export function Welcome({ tenant, apiKey }: NewTenant) {
  return (
    <div className="stack">
      <p>
        <strong>
          <bdi>{tenant.name}</bdi>
        </strong>{' '}
        is serving at <code>{tenant.url}</code>
      </p>
      <p>This key acts as its owner:</p>
      <NewKey apiKey={apiKey} />
      <div className="row">
        <a className="button primary" href={hrefOf(['tenants', tenant.slug])}>
          Go to the tenant
        </a>
        <ExplorerLink url={tenant.explorerUrl} />
      </div>
    </div>
  );
}

import type { NewTenantFragment } from '../../generated/admin-api';
import { hrefOf } from '../location';
import { NewKey } from '../ui/new-key';
import { ExplorerLink } from './explorer-link';

export interface WelcomeProps {
  tenant: NewTenantFragment;
  apiKey: string;
}

/** Shows the URL and the first API key of a tenant that was just registered or cloned. */
export function Welcome({ tenant, apiKey }: WelcomeProps) {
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

import { useClient } from '../api/admin-client';
import { Action } from '../ui/action';
import { Panel } from '../ui/panel';
import type { Tenant } from './tenant';

const SUSPEND = 'mutation Suspend($slug: String!) { suspendTenant(slug: $slug) { id } }';
const RESUME = 'mutation Resume($slug: String!) { resumeTenant(slug: $slug) { id } }';
const DELETE = 'mutation Delete($slug: String!) { deleteTenant(slug: $slug) { id } }';
const UNDELETE = 'mutation Undelete($slug: String!) { undeleteTenant(slug: $slug) { id } }';
const PURGE = 'mutation Purge($slug: String!) { purgeTenant(slug: $slug) { slug } }';

const STEPS = {
  ACTIVE: {
    label: 'Suspend',
    done: 'Suspended',
    about: 'Its requests are refused with TENANT_SUSPENDED until you resume it. Its data stays as it is.',
    mutation: SUSPEND,
  },
  SUSPENDED: { label: 'Resume', done: 'Resumed', about: 'It serves requests again at once.', mutation: RESUME },
  DELETED: {
    label: 'Undelete',
    done: 'Undeleted',
    about: 'It comes back with the status that it had.',
    mutation: UNDELETE,
  },
};

/** One button for every status, so that the focus can return to it after the change. */
export function StatusAction({ tenant: { slug, status } }: { tenant: Tenant }) {
  const client = useClient();
  if (status === 'PROVISIONING') return null;
  const { label, done, about, mutation } = STEPS[status];
  return (
    <Action
      label={label}
      title={`${label} ${slug}?`}
      about={about}
      done={`${done} ${slug}.`}
      run={() => client.mutate(mutation, { slug })}
    />
  );
}

export function Removal({ tenant: { slug, status, placement } }: { tenant: Tenant }) {
  const client = useClient();
  const purging = status === 'DELETED' || status === 'PROVISIONING';
  const label = purging ? 'Purge' : 'Delete';
  const fate = placement.adopted ? 'Its adopted database is left in place.' : 'Its database is dropped.';
  const about = purging
    ? `Rowhouse forgets the tenant for good. ${fate} This cannot be undone.`
    : 'It stops serving at once. It keeps its data, and can be undeleted until it is purged.';

  async function remove(): Promise<void> {
    await client.mutate(purging ? PURGE : DELETE, { slug });
    if (purging) location.replace('#/tenants');
  }

  return (
    <Panel
      title={`${label} this tenant`}
      about={about}
      actions={
        <Action
          label={label}
          title={`${label} ${slug}?`}
          about={about}
          confirm={slug}
          done={`${label}d ${slug}.`}
          run={remove}
        />
      }
    />
  );
}

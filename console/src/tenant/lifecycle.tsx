import {
  DeleteDocument,
  PurgeDocument,
  ResumeDocument,
  SuspendDocument,
  type TenantDetailsFragment,
  UndeleteDocument,
} from '../../generated/admin-api';
import { useClient } from '../api/admin-client';
import { Action } from '../ui/action';
import { Panel } from '../ui/panel';

const STEPS = {
  ACTIVE: {
    label: 'Suspend',
    done: 'Suspended',
    about: 'Its requests are refused with TENANT_SUSPENDED until you resume it. Its data stays as it is.',
    mutation: SuspendDocument,
  },
  SUSPENDED: { label: 'Resume', done: 'Resumed', about: 'It serves requests again at once.', mutation: ResumeDocument },
  DELETED: {
    label: 'Undelete',
    done: 'Undeleted',
    about: 'It comes back with the status that it had.',
    mutation: UndeleteDocument,
  },
};

/**
 * Suspends, resumes or undeletes the tenant, according to its status. It is one button whose label changes, so that the
 * keyboard's focus can return to it when its dialog closes.
 */
export function StatusAction({ tenant: { slug, status } }: { tenant: TenantDetailsFragment }) {
  const client = useClient();
  if (status === 'PROVISIONING') return null;
  const { label, done, about, mutation } = STEPS[status];
  return (
    <Action
      label={label}
      title={`${label} ${slug}?`}
      about={about}
      done={`${done} ${slug}.`}
      run={() => client.mutate<unknown, { slug: string }>(mutation, { slug })}
    />
  );
}

export function Removal({ tenant: { slug, status, placement } }: { tenant: TenantDetailsFragment }) {
  const client = useClient();
  const purging = status === 'DELETED' || status === 'PROVISIONING';
  const label = purging ? 'Purge' : 'Delete';
  const fate = placement.adopted ? 'Its adopted database is left in place.' : 'Its database is dropped.';
  const about = purging
    ? `Rowhouse forgets the tenant for good. ${fate} This cannot be undone.`
    : 'It stops serving at once. It keeps its data, and can be undeleted until it is purged.';

  async function remove(): Promise<void> {
    await (purging ? client.mutate(PurgeDocument, { slug }) : client.mutate(DeleteDocument, { slug }));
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

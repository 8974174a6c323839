import { DeployDocument } from '../../generated/admin-api';
import { useClient } from '../api/admin-client';
import { hrefOf } from '../location';
import { Action } from '../ui/action';
import { Field } from '../ui/field';
import type { Values } from '../ui/form';

/** A button that starts a deploy or a rehearsal, on the fleet or on one tenant, and then opens the run's page. */
export function DeployAction({ rehearse = false, slug }: { rehearse?: boolean; slug?: string }) {
  const client = useClient();
  const label = rehearse ? 'Rehearse' : 'Deploy';

  async function begin(values: Values): Promise<void> {
    const { deployMigrations } = await client.mutate(DeployDocument, {
      rehearse,
      slugs: slug && [slug],
      canary: values.number('canary'),
      concurrency: values.number('concurrency') ?? undefined,
    });
    location.assign(hrefOf(['migrations', deployMigrations.id]));
  }

  return (
    <Action
      label={label}
      primary={!rehearse}
      title={`${label} the pending migrations${slug ? ` on ${slug}` : ''}`}
      about={
        rehearse
          ? "They are tried on each tenant's own data, and rolled back."
          : 'They are applied for good. A tenant on which one fails stops at the version before it.'
      }
      run={begin}
    >
      {!slug && !rehearse && (
        <Field
          name="canary"
          label="Canaries"
          type="number"
          min={0}
          max={1_000_000}
          required
          defaultValue={1}
          hint="So many tenants go first. If one of them fails, the deploy stops."
        />
      )}
      {!slug && <Field name="concurrency" label="Tenants at a time" type="number" min={1} required defaultValue={8} />}
    </Action>
  );
}

import { useClient } from '../api/admin-client';
import { hrefOf } from '../location';
import { Action } from '../ui/action';
import { Field } from '../ui/field';
import type { Values } from '../ui/form';

const DEPLOY = `
  mutation Deploy($rehearse: Boolean, $slugs: [String!], $canary: Int, $concurrency: Int) {
    deployMigrations(rehearse: $rehearse, slugs: $slugs, canary: $canary, concurrency: $concurrency, background: true) {
      id
    }
  }`;

/** Begins a deploy or a rehearsal, over the fleet or on one tenant, and goes to its page. */
export function DeployAction({ rehearse = false, slug }: { rehearse?: boolean; slug?: string }) {
  const client = useClient();
  const label = rehearse ? 'Rehearse' : 'Deploy';

  async function begin(values: Values): Promise<void> {
    const { deployMigrations } = await client.mutate<{ deployMigrations: { id: string } }>(DEPLOY, {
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

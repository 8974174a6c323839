import { useState } from 'react';
import { CloneDocument } from '../../generated/admin-api';
import { useClient } from '../api/admin-client';
import { NamingFields } from '../tenants/naming-fields';
import { Welcome, type WelcomeProps } from '../tenants/welcome';
import { Action } from '../ui/action';
import { Field } from '../ui/field';
import type { Values } from '../ui/form';
import { Panel } from '../ui/panel';

export function Clone({ slug }: { slug: string }) {
  const client = useClient();
  const [cloned, setCloned] = useState<WelcomeProps>();

  async function clone(values: Values): Promise<void> {
    const { cloneTenant } = await client.mutate(CloneDocument, {
      slug,
      newSlug: values.text('slug'),
      name: values.optional('name'),
      databaseUrl: values.optional('databaseUrl'),
    });
    // These are null only for a clone that runs in the background, which this one does not.
    const { tenant, apiKey } = cloneTenant;
    if (tenant && apiKey) setCloned({ tenant, apiKey });
  }

  return (
    <Panel
      title="Clone"
      about="A new tenant with this one's data and settings, and none of its keys, passwords or domains."
      actions={
        <Action
          label="Clone"
          title={`Clone ${slug}`}
          run={clone}
          outcome={cloned && <Welcome {...cloned} />}
          onClose={() => setCloned(undefined)}
        >
          <NamingFields />
          <Field name="databaseUrl" label="Connection string" optional hint="Without one, Rowhouse places the clone." />
        </Action>
      }
    />
  );
}

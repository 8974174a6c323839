import { useState } from 'react';
import { useClient } from '../api/admin-client';
import { NamingFields } from '../tenants/naming-fields';
import { NEW_TENANT, type NewTenant, Welcome } from '../tenants/welcome';
import { Action } from '../ui/action';
import { Field } from '../ui/field';
import type { Values } from '../ui/form';
import { Panel } from '../ui/panel';

// Not in the background, since only a clone that is waited for comes with its key.
const CLONE = `
  mutation Clone($slug: String!, $newSlug: String!, $name: String, $databaseUrl: String) {
    cloneTenant(slug: $slug, newSlug: $newSlug, name: $name, databaseUrl: $databaseUrl) { ${NEW_TENANT} }
  }`;

export function Clone({ slug }: { slug: string }) {
  const client = useClient();
  const [cloned, setCloned] = useState<NewTenant>();

  async function clone(values: Values): Promise<void> {
    const { cloneTenant } = await client.mutate<{ cloneTenant: NewTenant }>(CLONE, {
      slug,
      newSlug: values.text('slug'),
      name: values.optional('name'),
      databaseUrl: values.optional('databaseUrl'),
    });
    setCloned(cloneTenant);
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

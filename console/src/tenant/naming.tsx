import { RenameDocument, SetParentDocument, type TenantDetailsFragment } from '../../generated/admin-api';
import { useClient } from '../api/admin-client';
import { hrefOf } from '../location';
import { Action } from '../ui/action';
import { Field } from '../ui/field';
import type { Values } from '../ui/form';
import { Panel } from '../ui/panel';

export function Naming({ tenant: { slug, name, parent } }: { tenant: TenantDetailsFragment }) {
  const client = useClient();

  async function rename(values: Values): Promise<void> {
    const newSlug = values.text('newSlug');
    await client.mutate(RenameDocument, { slug, newSlug, name: values.text('name') });
    location.replace(hrefOf(['tenants', newSlug, 'settings']));
  }

  return (
    <>
      <Panel
        title="Parent"
        about={parent ? `It inherits the settings of ${parent.slug}.` : "It inherits only the app's defaults."}
        actions={
          <Action
            label="Change the parent"
            title={`The parent of ${slug}`}
            submit="Save"
            done="Changed the parent."
            run={(values) => client.mutate(SetParentDocument, { slug, parent: values.optional('parent') })}
          >
            <Field name="parent" label="Parent" optional hint="A tenant's slug." defaultValue={parent?.slug} />
          </Action>
        }
      />
      <Panel
        title="Name and slug"
        about="Its id, data and keys stay the same."
        actions={
          <Action label="Rename" title={`Rename ${slug}`} done="Renamed the tenant." run={rename}>
            <Field name="name" label="Name" required defaultValue={name} />
            <Field
              name="newSlug"
              label="Slug"
              required
              defaultValue={slug}
              hint="The old address stops working at once."
            />
          </Action>
        }
      />
    </>
  );
}

import { useState } from 'react';
import { useClient } from '../api/admin-client';
import { Field } from '../ui/field';
import { Form, type Values } from '../ui/form';
import { Page } from '../ui/page';
import { NamingFields } from './naming-fields';
import { NEW_TENANT, type NewTenant, Welcome } from './welcome';

const REGISTER = `mutation Register($input: RegisterTenantInput!) { registerTenant(input: $input) { ${NEW_TENANT} } }`;

export function RegisterPage() {
  const client = useClient();
  const [registered, setRegistered] = useState<NewTenant>();

  async function register(values: Values): Promise<void> {
    const input = Object.fromEntries(
      ['slug', 'name', 'databaseUrl', 'parent'].map((name) => [name, values.optional(name)]),
    );
    setRegistered((await client.mutate<{ registerTenant: NewTenant }>(REGISTER, { input })).registerTenant);
  }

  return (
    <Page
      title={registered ? 'The tenant is ready' : 'Register a tenant'}
      parent={{ href: '#/tenants', label: 'Tenants' }}
    >
      <div className="panel padded narrow">
        {registered ? (
          <Welcome {...registered} />
        ) : (
          <Form submit="Register" onSubmit={register}>
            <NamingFields />
            <Field
              name="databaseUrl"
              label="Connection string"
              optional
              placeholder="postgresql://user:password@host/database"
              hint="A database to adopt or create. Without one, Rowhouse places the tenant."
            />
            <Field name="parent" label="Parent" optional hint="The slug of a tenant whose settings it inherits." />
          </Form>
        )}
      </div>
    </Page>
  );
}

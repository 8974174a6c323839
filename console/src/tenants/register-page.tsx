import { useState } from 'react';
import { RegisterDocument } from '../../generated/admin-api';
import { useClient } from '../api/admin-client';
import { Field } from '../ui/field';
import { Form, type Values } from '../ui/form';
import { Page } from '../ui/page';
import { NamingFields } from './naming-fields';
import { Welcome, type WelcomeProps } from './welcome';

export function RegisterPage() {
  const client = useClient();
  const [registered, setRegistered] = useState<WelcomeProps>();

  async function register(values: Values): Promise<void> {
    const { registerTenant } = await client.mutate(RegisterDocument, {
      input: {
        slug: values.text('slug'),
        name: values.optional('name'),
        databaseUrl: values.optional('databaseUrl'),
        parent: values.optional('parent'),
      },
    });
    setRegistered(registerTenant);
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

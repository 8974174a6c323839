import { useState } from 'react';
import { type ApiKeyFragment, CreateKeyDocument, KeysDocument, RevokeKeyDocument } from '../../generated/admin-api';
import { useClient } from '../api/admin-client';
import { useQuery } from '../api/use-query';
import { Action } from '../ui/action';
import { Badge } from '../ui/badge';
import { Field, SelectField } from '../ui/field';
import type { Values } from '../ui/form';
import { NewKey } from '../ui/new-key';
import { Panel } from '../ui/panel';
import { Empty, Loaded } from '../ui/states';
import { Table } from '../ui/table';
import { Time } from '../ui/time';

const DAY_MILLISECONDS = 86_400_000;

export function Keys({ slug }: { slug: string }) {
  const client = useClient();
  const query = useQuery(KeysDocument, { slug });

  const revoke = ({ id, prefix, status }: ApiKeyFragment) =>
    status !== 'REVOKED' && (
      <Action
        label="Revoke"
        subject={prefix}
        title={`Revoke the key ${prefix}…?`}
        about="Whatever uses it is refused from now on. This cannot be undone."
        confirm={slug}
        done="Revoked the key."
        run={() => client.mutate(RevokeKeyDocument, { slug, id })}
      />
    );

  return (
    <Panel
      title="API keys"
      about="A key acts with one role, on this tenant alone."
      actions={query.data && <CreateKey slug={slug} roles={query.data.roles} />}
    >
      <Loaded query={query}>
        {({ tenant }) => (
          <Table
            label="API keys"
            rows={tenant?.apiKeys ?? []}
            rowKey={({ id }) => id}
            empty={<Empty>It has no keys.</Empty>}
            columns={[
              {
                title: 'Key',
                kind: 'main',
                cell: ({ prefix, name }) => (
                  <div>
                    <code>{prefix}…</code> <bdi>{name}</bdi>
                  </div>
                ),
              },
              { title: 'Role', cell: ({ role }) => role },
              { title: 'Status', cell: ({ status }) => <Badge status={status} /> },
              { title: 'Created', cell: ({ createdAt }) => <Time at={createdAt} /> },
              { title: 'Expires', cell: ({ expiresAt }) => (expiresAt ? <Time at={expiresAt} /> : 'Never') },
              { title: 'Actions', kind: 'actions', cell: revoke },
            ]}
          />
        )}
      </Loaded>
    </Panel>
  );
}

function CreateKey({ slug, roles }: { slug: string; roles: readonly string[] }) {
  const client = useClient();
  const [apiKey, setApiKey] = useState<string>();

  async function create(values: Values): Promise<void> {
    const days = values.number('expiresAt');
    const { createApiKey } = await client.mutate(CreateKeyDocument, {
      slug,
      role: values.text('role'),
      name: values.optional('name'),
      expiresAt: days === null ? null : new Date(Date.now() + days * DAY_MILLISECONDS).toISOString(),
    });
    setApiKey(createApiKey.apiKey);
  }

  return (
    <Action
      label="Create a key"
      title={`A new key for ${slug}`}
      submit="Create"
      run={create}
      outcome={apiKey && <NewKey apiKey={apiKey} />}
      onClose={() => setApiKey(undefined)}
    >
      <Field name="name" label="Name" optional hint="What will use it." />
      <SelectField name="role" label="Role">
        {roles.map((role) => (
          <option key={role}>{role}</option>
        ))}
      </SelectField>
      <SelectField name="expiresAt" label="Expires">
        <option value="">Never</option>
        <option value="1">In a day</option>
        <option value="30">In 30 days</option>
        <option value="365">In a year</option>
      </SelectField>
    </Action>
  );
}

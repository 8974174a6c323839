import {
  AddServerDocument,
  LimitServerDocument,
  RemoveServerDocument,
  type ServerFragment,
  ServersDocument,
} from '../../generated/admin-api';
import { useClient } from '../api/admin-client';
import { useQuery } from '../api/use-query';
import { countOf, formatCount } from '../format';
import { hrefOf } from '../location';
import { PLACEMENTS } from '../tenants/placement';
import { Action } from '../ui/action';
import { Field } from '../ui/field';
import type { Values } from '../ui/form';
import { Meter } from '../ui/meter';
import { Page } from '../ui/page';
import { Empty, Loaded } from '../ui/states';
import { Table } from '../ui/table';

export function ServersPage() {
  const client = useClient();
  const query = useQuery(ServersDocument, {}, { every: 2000 });
  const add = (values: Values) =>
    client.mutate(AddServerDocument, {
      input: {
        name: values.text('name'),
        databaseUrl: values.text('databaseUrl'),
        capacity: values.number('capacity'),
      },
    });

  return (
    <Page
      title="Servers"
      subtitle="New tenants go to the least full. Connections are those of the process that answers this console."
      actions={
        <Action
          primary
          label="Add a server"
          title="Add a PostgreSQL server"
          submit="Add"
          done="Added the server."
          run={add}
        >
          <Field name="name" label="Name" required />
          <Field
            name="databaseUrl"
            label="Connection string"
            required
            placeholder="postgresql://user:password@host/postgres"
            hint="Each new tenant gets a database on it, or with ?schema=* a schema in this database."
          />
          <Capacity />
        </Action>
      }
    >
      <div className="panel">
        <Loaded query={query}>
          {({ servers }) => (
            <Table
              label="Servers"
              rows={servers}
              rowKey={({ address }) => address}
              empty={<Empty title="No PostgreSQL servers">Each new tenant gets a SQLite file until you add one.</Empty>}
              columns={[
                {
                  title: 'Server',
                  kind: 'main',
                  cell: ({ name, address }) => (
                    <div>
                      <strong>{name ?? address}</strong>
                      {name !== null && <small>{address}</small>}
                    </div>
                  ),
                },
                { title: 'A new tenant gets', cell: ({ places }) => (places ? PLACEMENTS[places] : 'Takes none') },
                {
                  title: 'Tenants',
                  cell: ({ address, tenantCount, capacity }) => (
                    <div>
                      <a href={hrefOf(['tenants'], { server: address })}>{countOf(tenantCount, 'tenant')}</a>
                      <small>{capacity === null ? 'No limit' : `At most ${formatCount(capacity)}`}</small>
                    </div>
                  ),
                },
                { title: 'Connections', cell: (server) => <Connections {...server} /> },
                { title: 'Actions', kind: 'actions', cell: (server) => <ServerActions {...server} /> },
              ]}
            />
          )}
        </Loaded>
      </div>
    </Page>
  );
}

function Connections({ address, connections: { budget, used, idle, waiting } }: ServerFragment) {
  return (
    <div>
      <Meter label={`Connections to ${address}`} value={used} max={budget} tone={waiting > 0 ? 'danger' : 'info'} />
      <small>
        {used} of {budget} used · {idle} idle · {waiting} waiting
      </small>
    </div>
  );
}

function ServerActions({ name, capacity }: ServerFragment) {
  const client = useClient();
  // A server with no name takes no new tenants, so there is nothing to change. The one named `default` comes from
  // the setting ROWHOUSE_TENANTS_URL, and is changed there.
  if (name === null || name === 'default') return null;
  return (
    <div className="row">
      <Action
        label="Limit"
        subject={name}
        title={`The capacity of ${name}`}
        submit="Save"
        done="Changed the capacity."
        run={(values) => client.mutate(LimitServerDocument, { name, capacity: values.number('capacity') })}
      >
        <Capacity value={capacity} />
      </Action>
      <Action
        label="Remove"
        subject={name}
        title={`Remove ${name}?`}
        about="No new tenant is placed on it. Those that are on it keep serving."
        done={`Removed ${name}.`}
        run={() => client.mutate(RemoveServerDocument, { name })}
      />
    </div>
  );
}

function Capacity({ value }: { value?: number | null }) {
  const hint = 'The most tenants to place on it.';
  return (
    <Field name="capacity" label="Capacity" optional type="number" min={0} defaultValue={value ?? ''} hint={hint} />
  );
}

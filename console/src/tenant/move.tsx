import { useState } from 'react';
import { DestinationsDocument, MoveDocument, type TenantDetailsFragment } from '../../generated/admin-api';
import { useClient } from '../api/admin-client';
import { useQuery } from '../api/use-query';
import { Action } from '../ui/action';
import { Field, SelectField } from '../ui/field';
import type { Values } from '../ui/form';
import { Panel } from '../ui/panel';

export function Move({ tenant: { slug, placement } }: { tenant: TenantDetailsFragment }) {
  const client = useClient();
  const move = (values: Values) =>
    client.mutate(MoveDocument, {
      slug,
      server: values.optional('server'),
      databaseUrl: values.optional('databaseUrl'),
    });

  return (
    <Panel
      title="Move"
      about={`Its data is now at ${placement.location}.`}
      actions={
        <Action
          label="Move"
          title={`Move ${slug}`}
          about="Reads go on throughout. Writes are refused until the copy is checked. The old database is kept."
          run={move}
        >
          <Destination />
        </Action>
      }
    />
  );
}

function Destination() {
  const { data } = useQuery(DestinationsDocument, {});
  const [server, setServer] = useState('');
  return (
    <>
      <SelectField name="server" label="Destination" value={server} onChange={({ target }) => setServer(target.value)}>
        <option value="">A connection string</option>
        {data?.servers.map(
          ({ name, address }) =>
            name !== null && (
              <option key={name} value={name}>
                The server {name} ({address})
              </option>
            ),
        )}
      </SelectField>
      {server === '' && (
        <Field
          name="databaseUrl"
          label="Connection string"
          required
          placeholder="postgresql://user:password@host/database"
          hint="A database that does not exist yet, or is empty."
        />
      )}
    </>
  );
}

import { useClient } from '../api/admin-client';
import { useQuery } from '../api/use-query';
import { formatBytes } from '../format';
import { Version } from '../tenants/version';
import { Action } from '../ui/action';
import { Field } from '../ui/field';
import { Panel } from '../ui/panel';
import { Empty, Loaded } from '../ui/states';
import { Table } from '../ui/table';
import { Time } from '../ui/time';

const BACKUPS = 'query Backups($slug: String!) { backups(slug: $slug, first: 100) { name bytes createdAt version } }';
const BACK_UP = `
  mutation BackUp($slug: String!, $name: String) { backupTenant(slug: $slug, name: $name, background: true) { name } }`;
const RESTORE = `
  mutation Restore($slug: String!, $name: String!) { restoreTenant(slug: $slug, backup: $name, background: true) { id } }`;
const DELETE = 'mutation DeleteBackup($name: String!) { deleteBackup(name: $name) }';

interface Backup {
  readonly name: string;
  readonly bytes: number;
  readonly createdAt: string;
  readonly version: string | null;
}

export function Backups({ slug }: { slug: string }) {
  const client = useClient();
  const query = useQuery<{ backups: readonly Backup[] }>(BACKUPS, { slug });

  const actions = ({ name, createdAt }: Backup) => (
    <div className="row">
      <Action
        label="Restore"
        subject={name}
        title={`Restore ${slug}?`}
        about={
          <>
            Its data goes back to <Time at={createdAt} exact />, and its users are signed out. Later writes stay only in
            the present database, which is kept.
          </>
        }
        confirm={slug}
        run={() => client.mutate(RESTORE, { slug, name })}
      />
      <Action
        label="Delete"
        subject={name}
        title="Delete this backup?"
        about={`The file ${name} is removed. This cannot be undone.`}
        confirm={slug}
        done="Deleted the backup."
        run={() => client.mutate(DELETE, { name })}
      />
    </div>
  );

  return (
    <Panel
      title="Backups"
      about="Files in the data folder of the server, newest first."
      actions={
        <Action
          label="Back up"
          title={`Back up ${slug}`}
          about="The backup is of one moment, and the tenant keeps serving meanwhile."
          run={(values) => client.mutate(BACK_UP, { slug, name: values.optional('name') })}
        >
          <Field name="name" label="File name" optional hint="The default is the slug and the time." />
        </Action>
      }
    >
      <Loaded query={query}>
        {({ backups }) => (
          <Table
            label="Backups"
            rows={backups}
            rowKey={({ name }) => name}
            empty={<Empty>It has no backups yet.</Empty>}
            columns={[
              { title: 'File', kind: 'main', cell: ({ name }) => name },
              { title: 'Taken', cell: ({ createdAt }) => <Time at={createdAt} /> },
              { title: 'Version', cell: ({ version }) => <Version name={version} short /> },
              { title: 'Size', kind: 'number', cell: ({ bytes }) => formatBytes(bytes) },
              { title: 'Actions', kind: 'actions', cell: actions },
            ]}
          />
        )}
      </Loaded>
    </Panel>
  );
}

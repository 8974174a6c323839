import {
  BackUpDocument,
  type BackupFragment,
  BackupsDocument,
  DeleteBackupDocument,
  RestoreDocument,
} from '../../generated/admin-api';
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

export function Backups({ slug }: { slug: string }) {
  const client = useClient();
  const query = useQuery(BackupsDocument, { slug });

  const actions = ({ name, createdAt }: BackupFragment) => (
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
        run={() => client.mutate(RestoreDocument, { slug, name })}
      />
      <Action
        label="Delete"
        subject={name}
        title="Delete this backup?"
        about={`The file ${name} is removed. This cannot be undone.`}
        confirm={slug}
        done="Deleted the backup."
        run={() => client.mutate(DeleteBackupDocument, { name })}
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
          run={(values) => client.mutate(BackUpDocument, { slug, name: values.optional('name') })}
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

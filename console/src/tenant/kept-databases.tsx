import { DiscardDocument, type KeptDatabaseFragment, KeptDocument } from '../../generated/admin-api';
import { useClient } from '../api/admin-client';
import { useQuery } from '../api/use-query';
import { Action } from '../ui/action';
import { Panel } from '../ui/panel';
import { Empty, Loaded } from '../ui/states';
import { Table } from '../ui/table';
import { Time } from '../ui/time';

export function KeptDatabases({ slug }: { slug: string }) {
  const client = useClient();
  const query = useQuery(KeptDocument, { slug });

  const discard = ({ location, adopted }: KeptDatabaseFragment) => (
    <Action
      label="Discard"
      subject={location}
      title="Discard this database?"
      about={`${location} ${adopted ? 'is handed back with its data.' : 'is dropped. This cannot be undone.'}`}
      confirm={slug}
      done="Discarded the database."
      run={() => client.mutate(DiscardDocument, { slug, location })}
    />
  );

  return (
    <Panel title="Kept databases" about="What moves and restores have left behind, read-only.">
      <Loaded query={query}>
        {({ tenant }) => (
          <Table
            label="Kept databases"
            rows={tenant?.keptDatabases ?? []}
            rowKey={({ location }) => location}
            empty={<Empty>None is kept.</Empty>}
            columns={[
              { title: 'Location', kind: 'main', cell: ({ location }) => location },
              { title: 'Left', cell: ({ keptAt }) => <Time at={keptAt} /> },
              { title: 'Actions', kind: 'actions', cell: discard },
            ]}
          />
        )}
      </Loaded>
    </Panel>
  );
}

import { useClient } from '../api/admin-client';
import { useQuery } from '../api/use-query';
import { Action } from '../ui/action';
import { Panel } from '../ui/panel';
import { Empty, Loaded } from '../ui/states';
import { Table } from '../ui/table';
import { Time } from '../ui/time';

const KEPT = 'query Kept($slug: String!) { tenant(slug: $slug) { keptDatabases { location adopted keptAt } } }';
const DISCARD = `
  mutation Discard($slug: String!, $location: String!) { discardDatabase(slug: $slug, location: $location) { id } }`;

interface Kept {
  readonly location: string;
  readonly adopted: boolean;
  readonly keptAt: string;
}

export function KeptDatabases({ slug }: { slug: string }) {
  const client = useClient();
  const query = useQuery<{ tenant: { keptDatabases: readonly Kept[] } | null }>(KEPT, { slug });

  const discard = ({ location, adopted }: Kept) => (
    <Action
      label="Discard"
      subject={location}
      title="Discard this database?"
      about={`${location} ${adopted ? 'is handed back with its data.' : 'is dropped. This cannot be undone.'}`}
      confirm={slug}
      done="Discarded the database."
      run={() => client.mutate(DISCARD, { slug, location })}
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

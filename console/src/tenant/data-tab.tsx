import { useEffect } from 'react';
import { useClient } from '../api/admin-client';
import { useQuery } from '../api/use-query';
import { isRunning, pollRuns, type Run, RUN } from '../fleet/run';
import { RunProgress } from '../fleet/run-progress';
import { Action } from '../ui/action';
import { Loaded } from '../ui/states';
import { Backups } from './backups';
import { Clone } from './clone';
import { KeptDatabases } from './kept-databases';
import { Move } from './move';
import type { Tenant } from './tenant';

const LATEST_RUN = `
  query LatestRun($slug: String!) { runs(first: 1, slug: $slug, kinds: [BACKUP, RESTORE, CLONE, MOVE]) { ${RUN} } }`;
const RECOVER = 'mutation Recover($slug: String!) { recoverTenant(slug: $slug) { id } }';

export function DataTab({ tenant }: { tenant: Tenant }) {
  const client = useClient();
  const { slug } = tenant;
  const query = useQuery<{ runs: readonly Run[] }>(LATEST_RUN, { slug }, { every: ({ runs }) => pollRuns(runs) });
  const run = query.data?.runs[0];

  // A run that ends has changed the backups or the placement.
  const ended = run && !isRunning(run) ? run.id : undefined;
  useEffect(() => {
    if (ended) client.refresh();
  }, [client, ended]);

  const stranded = run?.status === 'INTERRUPTED' && (run.kind === 'MOVE' || run.kind === 'RESTORE');
  const recover = stranded && (
    <Action
      label="Give it up"
      title={`Recover ${slug}?`}
      about="The unfinished copy is discarded, and the tenant takes writes again where it is."
      submit="Recover"
      done={`Recovered ${slug}.`}
      run={() => client.mutate(RECOVER, { slug })}
    />
  );

  return (
    <>
      <Loaded query={query}>{() => run && <RunProgress title="Latest operation" run={run} actions={recover} />}</Loaded>
      <Backups slug={slug} />
      <Clone slug={slug} />
      <Move tenant={tenant} />
      <KeptDatabases slug={slug} />
    </>
  );
}

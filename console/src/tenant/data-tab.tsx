import { useEffect } from 'react';
import { LatestRunDocument, RecoverDocument, type TenantDetailsFragment } from '../../generated/admin-api';
import { useClient } from '../api/admin-client';
import { useQuery } from '../api/use-query';
import { isRunning, pollRuns } from '../fleet/run';
import { RunProgress } from '../fleet/run-progress';
import { Action } from '../ui/action';
import { Loaded } from '../ui/states';
import { Backups } from './backups';
import { Clone } from './clone';
import { KeptDatabases } from './kept-databases';
import { Move } from './move';

export function DataTab({ tenant }: { tenant: TenantDetailsFragment }) {
  const client = useClient();
  const { slug } = tenant;
  const query = useQuery(LatestRunDocument, { slug }, { every: ({ runs }) => pollRuns(runs) });
  const run = query.data?.runs[0];

  // A run that has ended may have changed the backups or the placement, so the other panels are read again.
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
      run={() => client.mutate(RecoverDocument, { slug })}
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

import { useState } from 'react';
import {
  type CountedRunFragment,
  ProgressDocument,
  ResultsDocument,
  type RunFragment,
  type RunOutcome,
  type TenantResultFragment,
} from '../../generated/admin-api';
import { usePaging } from '../api/use-paging';
import { useQuery } from '../api/use-query';
import { formatCount, sentenceCase } from '../format';
import { hrefOf } from '../location';
import { Badge } from '../ui/badge';
import { Page } from '../ui/page';
import { Pager } from '../ui/pager';
import { Panel } from '../ui/panel';
import { Empty, Loaded } from '../ui/states';
import { Table } from '../ui/table';
import { Failure } from './failure';
import { isRunning, LIVE_MILLISECONDS } from './run';
import { RunProgress } from './run-progress';

const OUTCOMES = ['FAILED', 'MIGRATED', 'REHEARSED', 'UNREHEARSED', 'UP_TO_DATE', 'SKIPPED'] as const;

const whileRunning = ({ run }: { run: Pick<RunFragment, 'status'> }) =>
  isRunning(run) ? LIVE_MILLISECONDS : undefined;

export function RunPage({ id }: { id: string }) {
  const query = useQuery(ProgressDocument, { id }, { every: whileRunning });
  return (
    <Page title={sentenceCase(query.data?.run.kind ?? 'run')} parent={{ href: '#/migrations', label: 'Migrations' }}>
      <Loaded query={query}>
        {({ run }) => (
          <>
            <RunProgress title="Progress" run={run} />
            <Results run={run} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

function Results({ run }: { run: CountedRunFragment }) {
  const [chosen, setChosen] = useState<RunOutcome | null>();
  // Until the user chooses a filter, only the failures are shown, if any. There may be thousands of results.
  const outcome = chosen === undefined ? (run.FAILED > 0 ? 'FAILED' : null) : chosen;
  const paging = usePaging(outcome);
  const query = useQuery(ResultsDocument, { id: run.id, outcome, after: paging.after }, { every: whileRunning });

  const filters = [null, ...OUTCOMES.filter((each) => run[each] > 0)].map((each) => (
    <button
      key={each}
      type="button"
      className="button small"
      aria-pressed={each === outcome}
      onClick={() => setChosen(each)}
    >
      {each ? `${sentenceCase(each)}: ${formatCount(run[each])}` : 'All'}
    </button>
  ));

  return (
    <Panel title="Tenants" actions={filters}>
      <Loaded query={query}>
        {({ run: { results } }) => (
          <>
            <Table
              label="Results"
              rows={results.nodes}
              rowKey={({ slug }) => slug}
              stale={query.stale}
              empty={<Empty>No tenant has a result{isRunning(run) && ' yet'}.</Empty>}
              columns={[
                { title: 'Tenant', cell: ({ slug }) => <a href={hrefOf(['tenants', slug])}>{slug}</a> },
                { title: 'Outcome', cell: (result) => <Badge status={result.outcome} /> },
                { title: 'Migrations', kind: 'main', cell: (result) => <ResultDetails {...result} /> },
              ]}
            />
            <Pager paging={paging} pageInfo={results.pageInfo} stale={query.stale} />
          </>
        )}
      </Loaded>
    </Panel>
  );
}

function ResultDetails({ slug, migrations, stoppedAt, error, unresolved }: TenantResultFragment) {
  return (
    <div>
      {migrations.join(', ') || (error === null && <span className="muted">None</span>)}
      {error !== null && <Failure slug={slug} migration={stoppedAt} error={error} unresolved={unresolved} />}
    </div>
  );
}

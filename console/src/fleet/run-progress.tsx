import type { ReactNode } from 'react';
import { CancelDocument, type RunFragment } from '../../generated/admin-api';
import { useClient } from '../api/admin-client';
import { countOf, formatCount, formatDuration, sentenceCase } from '../format';
import { Action } from '../ui/action';
import { Badge } from '../ui/badge';
import { Meter } from '../ui/meter';
import { Note } from '../ui/note';
import { Panel } from '../ui/panel';
import { Time } from '../ui/time';
import { isRunning } from './run';

const INTERRUPTED = 'Its process is no longer heard from. Start the same operation again to finish it.';

export function RunProgress({ title, run, actions }: { title: string; run: RunFragment; actions?: ReactNode }) {
  const client = useClient();
  const { id, kind, status, done, total, startedAt, finishedAt } = run;
  const running = isRunning(run);
  return (
    <Panel
      title={title}
      about={
        <>
          {sentenceCase(kind)}, begun <Time at={startedAt} />
          {finishedAt && `. It took ${formatDuration(Date.parse(finishedAt) - Date.parse(startedAt))}`}.
        </>
      }
      actions={
        <>
          <Badge status={status} />
          {running && (
            <Action
              label="Stop"
              title="Stop this run?"
              about="It stops at its next safe point. What it has finished stays finished."
              done="Asked the run to stop."
              run={() => client.mutate(CancelDocument, { id })}
            />
          )}
          {actions}
        </>
      }
    >
      <div className="stack padded">
        {running && <Meter role="progressbar" label="Progress" value={total ? done : undefined} max={total ?? 1} />}
        {running && <p className="muted">{describeStep(run)}</p>}
        <p role="status" className={running ? 'unseen' : undefined}>
          {run.message ?? (status === 'INTERRUPTED' ? INTERRUPTED : running && 'Under way…')}
        </p>
        {run.warnings.map((warning) => (
          <Note key={warning} tone="warning">
            {warning}
          </Note>
        ))}
      </div>
    </Panel>
  );
}

function describeStep({ kind, step, done, total }: RunFragment): string {
  const noun = kind === 'DEPLOY' || kind === 'REHEARSAL' ? 'tenant' : 'row';
  const amount = total === null ? countOf(done, noun) : `${formatCount(done)} of ${countOf(total, noun)}`;
  return `${sentenceCase(step ?? 'start')}: ${amount}`;
}

import { sentenceCase } from '../format';
import type { Tone } from './note';

const TONES: Partial<Record<string, Tone>> = {
  ACTIVE: 'good',
  SUCCEEDED: 'good',
  MIGRATED: 'good',
  REHEARSED: 'good',
  CURRENT: 'good',
  LATEST: 'good',
  RUNNING: 'info',
  PROVISIONING: 'info',
  AHEAD: 'info',
  SUSPENDED: 'warning',
  BEHIND: 'warning',
  UNREHEARSED: 'warning',
  INTERRUPTED: 'warning',
  FAILED: 'danger',
  UNREACHABLE: 'danger',
  DELETED: 'danger',
};

/** A coloured label for any of the admin API's statuses, states and outcomes. */
export function Badge({ status }: { status: string }) {
  return <span className={`badge ${TONES[status] ?? 'neutral'}`}>{sentenceCase(status)}</span>;
}

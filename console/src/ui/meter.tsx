import type { Tone } from './note';

interface MeterProps {
  label: string;
  role?: 'meter' | 'progressbar';
  /** Absent while it is not known how far the work has come. */
  value: number | undefined;
  max: number;
  tone?: Tone;
}

export function Meter({ label, role = 'meter', value, max, tone = 'info' }: MeterProps) {
  const share = value === undefined ? undefined : Math.min(1, value / Math.max(max, 1));
  return (
    <div
      className={`meter ${tone}`}
      role={role}
      aria-label={label}
      aria-valuenow={value}
      aria-valuemin={0}
      aria-valuemax={max}
    >
      {share !== 0 && <span style={share === undefined ? undefined : { width: `${share * 100}%` }} />}
    </div>
  );
}

const UNITS = [
  ['day', 86_400_000],
  ['hour', 3_600_000],
  ['minute', 60_000],
] as const;
const RELATIVE_MILLISECONDS = 7 * 86_400_000;

/** Shows a time as "3 hours ago", or as a date if it is over a week away. With `exact`, it shows the date and time. */
export function Time({ at, exact = false }: { at: string; exact?: boolean }) {
  const date = new Date(at);
  const full = date.toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'medium' });
  return (
    <time dateTime={at} title={full}>
      {exact ? full : roughly(date)}
    </time>
  );
}

function roughly(date: Date): string {
  const ahead = date.getTime() - Date.now();
  if (Math.abs(ahead) > RELATIVE_MILLISECONDS) return date.toLocaleDateString(undefined, { dateStyle: 'medium' });
  const unit = UNITS.find(([, size]) => Math.abs(ahead) >= size);
  return unit ? new Intl.RelativeTimeFormat('en').format(Math.round(ahead / unit[1]), unit[0]) : 'just now';
}

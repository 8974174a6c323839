const HEIGHT = 20;

/** A small line chart with no axes. Screen readers skip it, so the caller shows the total beside it. */
export function Sparkline({ values }: { values: readonly number[] }) {
  const peak = Math.max(1, ...values);
  const line = values.map((value, index) => `${index},${HEIGHT - (value / peak) * HEIGHT}`).join(' ');
  const end = values.length - 1;
  return (
    <svg className="sparkline" viewBox={`0 0 ${end} ${HEIGHT}`} preserveAspectRatio="none" aria-hidden="true">
      <polygon points={`0,${HEIGHT} ${line} ${end},${HEIGHT}`} />
      <polyline points={line} />
    </svg>
  );
}

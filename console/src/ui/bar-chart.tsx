import { type KeyboardEvent, useId, useState } from 'react';
import type { Tone } from './note';

export interface Bar {
  readonly at: string;
  readonly value: number;
  /** What the bar stands for, in words. */
  readonly text: string;
}

interface BarChartProps {
  title: string;
  headline: string;
  tone: Tone;
  bars: readonly Bar[];
  formatValue: (value: number) => string;
}

/** One bar a minute. Pointing at a bar, or reaching it with the arrow keys, reads it out. */
export function BarChart({ title, headline, tone, bars, formatValue }: BarChartProps) {
  const id = useId();
  const [chosen, setChosen] = useState<number>();
  const peak = Math.max(0, ...bars.map(({ value }) => value));
  const bar = chosen === undefined ? undefined : bars[chosen];

  function onKeyDown(event: KeyboardEvent): void {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (step) setChosen(Math.max(0, Math.min(bars.length - 1, (chosen ?? bars.length) + step)));
  }

  return (
    <figure className={`chart ${tone}`} aria-labelledby={id}>
      <figcaption id={id}>
        <span className="muted">{title}</span>
        <strong>{headline}</strong>
      </figcaption>
      <p className="muted" aria-live={bar && 'polite'}>
        {bar ? `${clockTime(bar.at)} · ${bar.text}` : peak > 0 ? `Highest minute: ${formatValue(peak)}` : 'None'}
      </p>
      <div
        className="bars"
        role="img"
        tabIndex={0}
        aria-label={`${title} by the minute. The arrow keys read each minute.`}
        onKeyDown={onKeyDown}
        onBlur={() => setChosen(undefined)}
        onPointerLeave={() => setChosen(undefined)}
      >
        {bars.map(({ at, value }, index) => (
          <span key={at} className={index === chosen ? 'chosen' : undefined} onPointerEnter={() => setChosen(index)}>
            {value > 0 && <span style={{ height: `${(value / peak) * 100}%` }} />}
          </span>
        ))}
      </div>
      <div className="axis muted" aria-hidden="true">
        <span>An hour ago</span>
        <span>Now</span>
      </div>
    </figure>
  );
}

function clockTime(at: string): string {
  return new Date(at).toLocaleTimeString(undefined, { timeStyle: 'short' });
}

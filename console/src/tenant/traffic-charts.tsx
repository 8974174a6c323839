import type { TrafficFragment } from '../../generated/admin-api';
import { countOf, formatCount, formatDuration } from '../format';
import { BarChart } from '../ui/bar-chart';
import { Panel } from '../ui/panel';
import { Empty } from '../ui/states';

export function TrafficCharts({ requests, errors, points }: TrafficFragment) {
  const totalMilliseconds = points.reduce((sum, point) => sum + (point.meanMilliseconds ?? 0) * point.requests, 0);
  return (
    <Panel title="Traffic" about="The last hour, as seen by the process that answers this console.">
      {requests === 0 ? (
        <Empty>No requests in the last hour.</Empty>
      ) : (
        <div className="charts">
          <BarChart
            title="Requests"
            headline={formatCount(requests)}
            tone="info"
            formatValue={formatCount}
            bars={points.map(({ at, requests: value }) => ({ at, value, text: countOf(value, 'request') }))}
          />
          <BarChart
            title="Errors"
            headline={formatCount(errors)}
            tone="danger"
            formatValue={formatCount}
            bars={points.map(({ at, errors: value }) => ({ at, value, text: countOf(value, 'error') }))}
          />
          <BarChart
            title="Mean latency"
            headline={formatDuration(totalMilliseconds / requests)}
            tone="good"
            formatValue={formatDuration}
            bars={points.map((point) => ({ at: point.at, value: point.meanMilliseconds ?? 0, text: latencyOf(point) }))}
          />
        </div>
      )}
    </Panel>
  );
}

function latencyOf({ meanMilliseconds: mean, maxMilliseconds: max }: TrafficFragment['points'][number]): string {
  return mean === null || max === null ? 'no requests' : `${formatDuration(mean)}, slowest ${formatDuration(max)}`;
}

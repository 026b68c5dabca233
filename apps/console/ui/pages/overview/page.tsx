import type { Activity, Status } from '@keytracker/operations';
import type { VNode } from 'preact';
import { AppSelect, Select } from '../../components/fields.js';
import { Card, Figure, Notice, Page } from '../../components/layout.js';
import { Loaded } from '../../components/states.js';
import { useShared } from '../../data/context.js';
import { href, navigate, type PageProps } from '../../data/route.js';
import { useGet } from '../../data/use-load.js';
import { compact, duration, number, percent, plural } from '../../text/format.js';
import { Apps } from './apps.js';
import { Chart } from './chart.js';
import { HoldUps } from './hold-ups.js';

const RANGES = [
  ['5m', 'Last 5 minutes'],
  ['15m', 'Last 15 minutes'],
  ['1h', 'Last hour'],
  ['6h', 'Last 6 hours'],
  ['24h', 'Last 24 hours'],
  ['7d', 'Last 7 days'],
] as const;

const sum = <Item,>(items: readonly Item[], of: (item: Item) => number): number =>
  items.reduce((total, item) => total + of(item), 0);

export function OverviewPage({ params }: PageProps): VNode {
  const { status } = useShared();
  const view = { app: params.get('app') ?? '', range: params.get('range') ?? '15m' };
  const activity = useGet('activity', view, { everyMs: 5_000 });
  const filters = (
    <>
      <AppSelect value={view.app} onChange={(app) => navigate('', { ...view, app })} />
      <Select
        label="Period"
        value={view.range}
        options={RANGES}
        onChange={(range) => navigate('', { ...view, range })}
      />
    </>
  );

  return (
    <Page title="Overview" about="Every app and process that follows this registry, live." actions={filters}>
      <Loaded load={status}>
        {(all) => {
          const isShown = (app: string): boolean => view.app === '' || app === view.app;
          const data = { ...all, apps: all.apps.filter(({ name }) => isShown(name)) };
          return (
            <>
              <Warnings status={data} />
              <Figures status={data} />
              <Loaded load={status.error ? { ...activity, error: undefined } : activity}>
                {(activity) => <Charts activity={activity} />}
              </Loaded>
              <HoldUps holdUps={all.holdUps.filter(({ app }) => isShown(app))} />
              <Apps apps={data.apps} />
            </>
          );
        }}
      </Loaded>
    </Page>
  );
}

function Warnings({ status: { settling, outbox, apps } }: { status: Status }): VNode {
  return (
    <>
      {settling && (
        <Notice tone="warn">
          The registry has just started. Invalidations wait for the leases from before to end.
        </Notice>
      )}
      {outbox.value > 0 && !apps.some(({ running }) => running) && (
        <Notice tone="warn">The outbox holds {plural(outbox, 'invalidation')} for a running app to deliver.</Notice>
      )}
    </>
  );
}

function Figures({ status: { apps, position, estimates, schedules } }: { status: Status }): VNode {
  const processes = apps.flatMap((app) => app.processes);
  const leased = processes.filter(({ state }) => state !== 'lapsed');
  const behind = leased.filter(({ state }) => state === 'behind');
  const hits = sum(apps, (app) => app.hits);
  const reads = hits + sum(apps, (app) => app.misses);
  const lapsed = processes.length - leased.length;

  return (
    <dl class="figures">
      <Figure label="Processes with a lease" value={number(leased.length)}>
        in {plural(apps.filter(({ running }) => running).length, 'app')}
        {lapsed > 0 && <span class="warn-text">, and {number(lapsed)} without</span>}
      </Figure>
      <Figure
        label="Longest lag"
        value={behind.length > 0 ? duration(Math.max(...behind.map(({ lagMs }) => lagMs))) : 'None'}
      >
        {behind.length > 0 ? `${number(behind.length)} behind` : 'the log is at'} position {number(position)}
      </Figure>
      <Figure label="Hit rate" value={percent(reads > 0 ? hits / reads : null)}>
        {plural(reads, 'read')} in 5 minutes
      </Figure>
      <Figure label="Scheduled" value={number(schedules)}>
        <a href={href('schedules')}>See what is pending</a>
      </Figure>
      {estimates.entries > 0 && (
        <Figure label="Entries, all apps" value={`≈ ${compact(estimates.entries)}`}>
          with about {compact(estimates.links)} links
        </Figure>
      )}
    </dl>
  );
}

function Charts({ activity: { points, stepMs } }: { activity: Activity }): VNode {
  const hits = sum(points, (point) => point.hits);
  const reads = hits + sum(points, (point) => point.misses);
  const invalidations = sum(points, (point) => point.invalidations);
  return (
    <div class="columns">
      <Card title="Hit rate">
        <Chart
          kind="share"
          label="Hit rate"
          points={points.map(({ at, hitRate, hits, misses }) => ({
            at,
            value: hitRate,
            text: hitRate === null ? 'no reads' : `${percent(hitRate)} of ${plural(hits + misses, 'read')}`,
          }))}
          summary={reads > 0 ? `${percent(hits / reads)} of ${plural(reads, 'read')}` : 'No reads in this period'}
        />
      </Card>
      <Card title="Invalidations">
        <Chart
          kind="count"
          label="Invalidations"
          points={points.map(({ at, invalidations: value }) => ({ at, value, text: plural(value, 'invalidation') }))}
          summary={
            invalidations > 0 ? `${number(invalidations)} in all, ${duration(stepMs)} a bar` : 'None in this period'
          }
        />
      </Card>
    </div>
  );
}

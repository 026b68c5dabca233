import type { ExplainedEntry, Explanation } from '@keytracker/operations';
import type { VNode } from 'preact';
import { HistoryTable } from '../../components/invalidations.js';
import { Badge, Card, Notes, Notice } from '../../components/layout.js';
import { Empty, Loaded } from '../../components/states.js';
import { type Column, Table } from '../../components/table.js';
import { Code, KeyLink, Text, Time, TrackerLinks } from '../../components/text.js';
import { href } from '../../data/route.js';
import { useGet } from '../../data/use-load.js';
import { moment, plural } from '../../text/format.js';
import { patternFor } from '../../text/patterns.js';

const STATES = {
  live: ['good', 'Live'],
  invalidated: ['plain', 'Invalidated'],
  soft: ['warn', 'In grace'],
  expired: ['plain', 'Expired'],
  unknown: ['warn', 'Only the app knows'],
} as const;

function Sources({ keys }: { keys: string[] | null }): VNode {
  if (!keys?.length) return <p class="muted small">Built from other entries</p>;
  return (
    <details class="small" open={keys.length <= 3}>
      <summary>Built from {plural(keys.length, 'key')}</summary>
      <span class="inline-list">
        {keys.map((key) => (
          <KeyLink name={key} />
        ))}
      </span>
    </details>
  );
}

const ENTRY_COLUMNS: Column<ExplainedEntry>[] = [
  {
    title: 'App',
    cell: ({ app, cache, variant }) => (
      <>
        <span class="strong">{app}</span>
        {[...(cache ? [['cache', cache]] : []), ...Object.entries(variant)].map(([name, value]) => (
          <p class="muted small actor">
            <Text>{`${name}: ${value}`}</Text>
          </p>
        ))}
      </>
    ),
  },
  {
    title: 'State',
    cell: ({ state, because }) => (
      <>
        <Badge tone={STATES[state][0]}>{STATES[state][1]}</Badge>
        {because !== null && <p class="muted small">since #{because}</p>}
      </>
    ),
  },
  {
    title: 'Trackers',
    kind: 'wide',
    cell: ({ trackers, derived, sources }) => (
      <>
        <TrackerLinks ids={trackers} />
        {derived && <Sources keys={sources} />}
      </>
    ),
  },
  {
    title: 'Written',
    cell: ({ createdAt, position }) => (
      <>
        <Time at={createdAt} />
        <p class="muted small">after #{position}</p>
      </>
    ),
  },
  { title: 'Expires', cell: ({ expiresAt }) => <Time at={expiresAt} /> },
];

const FORMER_COLUMNS: Column<Explanation['former'][number]>[] = [
  { title: 'Held before by', cell: ({ app }) => app },
  { title: 'Trackers', kind: 'wide', cell: ({ trackers }) => <TrackerLinks ids={trackers} /> },
  { title: 'Removed', cell: ({ removedAt }) => <Time at={removedAt} /> },
];

export function Explain({ name }: { name: string }): VNode {
  const explanation = useGet('explain', { key: name }, { everyMs: 5_000 });
  return (
    <Loaded load={explanation}>
      {({ entries, former, invalidations, drift, notes }) => (
        <>
          {drift.map(({ app, times, lastAt }) => (
            <Notice tone="warn">
              In {app}, this key’s source changed without an invalidation {plural(times, 'time')}, last on{' '}
              {moment(lastAt)}. A tracker or a call of invalidate() may be missing.
            </Notice>
          ))}
          <Card
            title={
              <>
                Who holds <Code>{name}</Code>
              </>
            }
            actions={
              <a class="button" href={href('invalidate', { kind: 'keys', keys: patternFor(name) })}>
                Invalidate…
              </a>
            }
          >
            {entries.length > 0 ? (
              <Table label="Entries" columns={ENTRY_COLUMNS} rows={entries} />
            ) : (
              <Empty title="No app holds this key">A key must be given whole, and its letter case counts.</Empty>
            )}
            {former.length > 0 && <Table label="Former entries" columns={FORMER_COLUMNS} rows={former} />}
            <Notes notes={notes} />
          </Card>
          <Card title="Invalidations that covered it">
            {invalidations.length > 0 ? (
              <HistoryTable entries={invalidations} />
            ) : (
              <Empty title="None in the history">
                Nothing named this key, matched it, or named one of its trackers.
              </Empty>
            )}
          </Card>
        </>
      )}
    </Loaded>
  );
}

import type { DescribedTarget, HistoryEntry } from '@keytracker/operations';
import type { VNode } from 'preact';
import { duration } from '../text/format.js';
import { Badge } from './layout.js';
import { type Column, Table } from './table.js';
import { Code, KeyLink, Text, Time, TrackerLink } from './text.js';

export function Target({ of: { kind, target, app, mode, soft, only, reason } }: { of: DescribedTarget }): VNode {
  return (
    <div>
      <span class="inline-list">
        {kind === 'tracker' && <TrackerLink id={target} />}
        {kind === 'key' && <KeyLink name={target} />}
        {kind === 'pattern' && <Code>{target}</Code>}
        {kind === 'pattern' && <Badge>pattern</Badge>}
        {app !== null && <Badge>in {app}</Badge>}
        {mode === 'reference' && <Badge>and what is built from it</Badge>}
        {soft && <Badge>soft</Badge>}
      </span>
      {only && (
        <p class="muted small">
          Only <Code>{JSON.stringify(only)}</Code>
        </p>
      )}
      {reason && (
        <p class="muted">
          <Text>{reason}</Text>
        </p>
      )}
    </div>
  );
}

/** `books (host:pid)`, with the place on a line of its own. */
export function Actor({ name }: { name: string | null }): VNode {
  const [, who = name ?? 'the registry', where] = /^(.*) \(([^()]*)\)$/s.exec(name ?? '') ?? [];
  return (
    <div class="actor">
      <Text>{who}</Text>
      {where && (
        <p class="muted small">
          <Text>{where}</Text>
        </p>
      )}
    </div>
  );
}

function Wait({ waitedMs, heldUpBy }: HistoryEntry): VNode {
  return (
    <>
      {waitedMs === null ? '–' : duration(waitedMs)}
      {heldUpBy.length > 0 && (
        <p class="muted small">
          for <Text>{[...new Set(heldUpBy.map(({ app, host }) => `${app} on ${host}`))].join(', ')}</Text>
        </p>
      )}
    </>
  );
}

const COLUMNS: Column<HistoryEntry>[] = [
  {
    title: 'When',
    cell: ({ at, position }) => (
      <>
        <Time at={at} />
        <p class="muted small">#{position}</p>
      </>
    ),
  },
  { title: 'What and why', kind: 'wide', cell: (entry) => <Target of={entry} /> },
  { title: 'Who', cell: ({ actor }) => <Actor name={actor} /> },
  { title: 'Wait', kind: 'number', cell: (entry) => <Wait {...entry} /> },
  {
    title: 'Reached',
    cell: ({ delivered }) => (delivered ? <Badge tone="good">Everyone</Badge> : <Badge tone="warn">Not yet all</Badge>),
  },
];

export function HistoryTable({ entries }: { entries: readonly HistoryEntry[] }): VNode {
  const keyOf = ({ position, app, target }: HistoryEntry): string => `${position} ${app} ${target}`;
  return <Table label="Invalidations" columns={COLUMNS} rows={entries} keyOf={keyOf} />;
}

import type { HoldUp } from '@keytracker/operations';
import type { VNode } from 'preact';
import { Card } from '../../components/layout.js';
import { type Column, Table } from '../../components/table.js';
import { Code, Time } from '../../components/text.js';
import { duration, number } from '../../text/format.js';

const TITLE = 'Who held up invalidations';

const COLUMNS: Column<HoldUp>[] = [
  { title: 'App', cell: ({ app }) => <span class="strong">{app}</span> },
  { title: 'Host', kind: 'wide', cell: ({ host }) => <Code>{host}</Code> },
  { title: 'Times', kind: 'number', cell: ({ times }) => number(times) },
  { title: 'Longest', kind: 'number', cell: ({ longestMs }) => duration(longestMs) },
  { title: 'Last', cell: ({ lastAt }) => <Time at={lastAt} /> },
];

export function HoldUps({ holdUps }: { holdUps: HoldUp[] }): VNode | null {
  if (holdUps.length === 0) return null;
  return (
    <Card title={TITLE} about="In the last hour, these were paused, cut off or killed while they had a lease.">
      <Table label={TITLE} columns={COLUMNS} rows={holdUps} keyOf={({ app, host }) => `${app} ${host}`} />
    </Card>
  );
}

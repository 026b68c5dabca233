import type { AppStatus, ProcessStatus } from '@keytracker/operations';
import type { VNode } from 'preact';
import { Badge, Card } from '../../components/layout.js';
import { Empty } from '../../components/states.js';
import { type Column, Table } from '../../components/table.js';
import { Code, Time } from '../../components/text.js';
import { useShared } from '../../data/context.js';
import { href } from '../../data/route.js';
import { duration, moment, percent, plural } from '../../text/format.js';

/** An app has a row for each process, or one row without. Its own cells are on the `first`. */
interface Row {
  app: AppStatus;
  process?: ProcessStatus;
  first: boolean;
}

const STATES = {
  current: ['good', 'Current'],
  behind: ['warn', 'Behind'],
  lapsed: ['bad', 'No lease'],
} as const;

function State({ process }: Row): VNode {
  if (process?.holdingUp) return <Badge tone="bad">Holding up</Badge>;
  const [tone, text] = process ? STATES[process.state] : (['plain', 'Not running'] as const);
  return <Badge tone={tone}>{text}</Badge>;
}

function Lease({ process: { leaseMs, leaseLeftMs } }: { process: ProcessStatus }): VNode {
  return (
    <span class="lease">
      <svg viewBox="0 0 48 4" aria-hidden="true">
        <rect class="track" width="48" height="4" rx="2" />
        <rect width={48 * Math.min(1, leaseLeftMs / leaseMs)} height="4" rx="2" />
      </svg>
      {(leaseLeftMs / 1000).toFixed(1)} of {duration(leaseMs)}
    </span>
  );
}

function Process({ app: { lastSeenAt }, process }: Row): VNode | null {
  if (process) return <Code>{`${process.host}:${process.pid}`}</Code>;
  return lastSeenAt === null ? null : <span class="muted">Last seen {moment(lastSeenAt)}</span>;
}

const COLUMNS: Column<Row>[] = [
  { title: 'App', cell: ({ app, first }) => <span class={first ? 'strong' : 'again'}>{app.name}</span> },
  { title: 'Hit rate', cell: ({ app, first }) => first && percent(app.hitRate) },
  { title: 'Process', cell: (row) => <Process {...row} /> },
  { title: 'State', cell: (row) => <State {...row} /> },
  {
    title: 'Lag',
    cell: ({ process }) =>
      process && (process.lag > 0 ? `${plural(process.lag, 'position')}, ${duration(process.lagMs)}` : 'None'),
  },
  { title: 'Lease left', cell: ({ process }) => process && <Lease process={process} /> },
  { title: 'Joined', cell: ({ process }) => process && <Time at={process.joinedAt} /> },
];

const FLUSH: Column<Row> = {
  title: 'Cache',
  cell: ({ app, first }) =>
    first && (
      <a href={href('invalidate', { kind: 'app', app: app.name })} aria-label={`Flush ${app.name}`}>
        Flush…
      </a>
    ),
};

export function Apps({ apps }: { apps: AppStatus[] }): VNode {
  const { readOnly } = useShared();
  const rows = apps.flatMap((app): Row[] =>
    app.processes.length === 0
      ? [{ app, first: true }]
      : app.processes.map((process, index) => ({ app, process, first: index === 0 })),
  );
  return (
    <Card
      title="Apps and processes"
      about="A process without a lease serves no hits, and no invalidation waits for it."
    >
      {rows.length === 0 ? (
        <Empty title="No app has joined yet">
          An app shows here as soon as it calls <code>createKeyTracker</code> with this registry.
        </Empty>
      ) : (
        <Table
          label="Apps and processes"
          columns={readOnly ? COLUMNS : [...COLUMNS, FLUSH]}
          rows={rows}
          keyOf={({ app, process }) => process?.id ?? app.name}
        />
      )}
    </Card>
  );
}

import type { DriftEntry } from '@keytracker/operations';
import type { VNode } from 'preact';
import { AppSelect } from '../components/fields.js';
import { Page } from '../components/layout.js';
import { Empty, Loaded } from '../components/states.js';
import { type Column, Table } from '../components/table.js';
import { KeyLink, Time, TrackerLinks } from '../components/text.js';
import { navigate, type PageProps } from '../data/route.js';
import { useGet } from '../data/use-load.js';
import { number } from '../text/format.js';

const MOST_SHOWN = 200;

const COLUMNS: Column<DriftEntry>[] = [
  { title: 'App', cell: ({ app }) => app },
  { title: 'Key', kind: 'wide', cell: ({ key }) => <KeyLink name={key} /> },
  { title: 'Trackers', kind: 'wide', cell: ({ trackers }) => <TrackerLinks ids={trackers} /> },
  { title: 'Times', kind: 'number', cell: ({ times }) => number(times) },
  { title: 'First', cell: ({ firstAt }) => <Time at={firstAt} /> },
  { title: 'Last', cell: ({ lastAt }) => <Time at={lastAt} /> },
];

export function DriftPage({ params }: PageProps): VNode {
  const app = params.get('app') ?? '';
  const drift = useGet('drift', { app, limit: MOST_SHOWN }, { everyMs: 5_000 });
  return (
    <Page
      title="Drift"
      about="Keys whose source changed without an invalidation. A tracker or a call may be missing."
      actions={<AppSelect value={app} onChange={(app) => navigate('drift', { app })} />}
    >
      <div class="card">
        <Loaded load={drift}>
          {(rows) =>
            rows.length > 0 ? (
              <Table label="Drift" columns={COLUMNS} rows={rows} keyOf={({ app, key }) => `${app} ${key}`} />
            ) : (
              <Empty title="No drift was reported">
                Apps look for it only where they use <code>verify</code> or <code>minTtl</code>.
              </Empty>
            )
          }
        </Loaded>
        {drift.data?.length === MOST_SHOWN && <p class="muted small">These are the latest {MOST_SHOWN}.</p>}
      </div>
    </Page>
  );
}

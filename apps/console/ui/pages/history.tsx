import type { VNode } from 'preact';
import { AppSelect, Form, Select, TextField } from '../components/fields.js';
import { HistoryTable } from '../components/invalidations.js';
import { Page } from '../components/layout.js';
import { Pager, usePages } from '../components/pager.js';
import { Empty, Loaded } from '../components/states.js';
import { navigate, type PageProps } from '../data/route.js';
import { useDraft } from '../data/use-draft.js';
import { useGet } from '../data/use-load.js';

const PERIODS = [
  ['', 'All that is kept'],
  ['1h', 'Last hour'],
  ['24h', 'Last 24 hours'],
  ['7d', 'Last 7 days'],
] as const;

export function HistoryPage({ params }: PageProps): VNode {
  const filter = { search: params.get('search') ?? '', app: params.get('app') ?? '', since: params.get('since') ?? '' };
  const [search, setSearch] = useDraft(filter.search);
  const pages = usePages(filter);
  const history = useGet('history', { ...filter, limit: 25, cursor: pages.cursor }, { everyMs: 3_000 });
  const show = (change: Partial<typeof filter> = {}): void => navigate('history', { ...filter, search, ...change });

  return (
    <Page title="History" about="Who invalidated what, and why, and whether it reached everyone. Newest first.">
      <Form class="row fields search" onSubmit={show}>
        <TextField label="Target, reason or actor" value={search} onChange={setSearch} />
        <button class="primary">Search</button>
        <AppSelect value={filter.app} onChange={(app) => show({ app })} />
        <Select label="Period" value={filter.since} options={PERIODS} onChange={(since) => show({ since })} />
      </Form>
      <div class="card">
        <Loaded load={history}>
          {({ entries, next }) => {
            if (entries.length > 0) return <HistoryTable entries={entries} />;
            if (next !== null) return <Empty title="None in this stretch">Next reads further back.</Empty>;
            if (Object.values(filter).some(Boolean))
              return <Empty title="No invalidation matches">Try a wider filter.</Empty>;
            return (
              <Empty title="No invalidations yet">
                Those of every app, the command line and this console show here.
              </Empty>
            );
          }}
        </Loaded>
        <Pager pages={pages} load={history} />
      </div>
    </Page>
  );
}

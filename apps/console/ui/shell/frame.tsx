import type { ComponentType, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { Badge, Page } from '../components/layout.js';
import { SharedContext } from '../data/context.js';
import { href, type PageProps, useRoute } from '../data/route.js';
import { storeToken } from '../data/token.js';
import { useGet } from '../data/use-load.js';
import { DriftPage } from '../pages/drift.js';
import { HistoryPage } from '../pages/history.js';
import { InvalidatePage } from '../pages/invalidate/page.js';
import { KeysPage } from '../pages/keys/page.js';
import { OverviewPage } from '../pages/overview/page.js';
import { RulesPage } from '../pages/rules/page.js';
import { SchedulesPage } from '../pages/schedules.js';
import { TrackersPage } from '../pages/trackers/page.js';
import { Brand } from './brand.js';
import { ThemeChoice } from './theme.js';

/** Each `icon` is a path on a grid of 16. */
const PAGES: { path: string; title: string; View: ComponentType<PageProps>; icon: string }[] = [
  { path: '', title: 'Overview', View: OverviewPage, icon: 'M1.5 8h3l2-5 3 10 2-5h3' },
  {
    path: 'trackers',
    title: 'Trackers',
    View: TrackersPage,
    icon: 'M6 2h4v3H6zM2 11h4v3H2zM10 11h4v3h-4zM8 5v3M4 11V8h8v3',
  },
  { path: 'keys', title: 'Keys', View: KeysPage, icon: 'M7 2.5a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9M10.5 10.5 14 14' },
  { path: 'invalidate', title: 'Invalidate', View: InvalidatePage, icon: 'M9 1.5 3 9h4.5L7 14.5 13 7H8.5z' },
  { path: 'history', title: 'History', View: HistoryPage, icon: 'M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2M8 5v3l2 1.5' },
  { path: 'schedules', title: 'Schedules', View: SchedulesPage, icon: 'M2.5 3.5h11v10h-11zM2.5 7h11M5.5 2v3M10.5 2v3' },
  { path: 'drift', title: 'Drift', View: DriftPage, icon: 'M2 12h12M2 12c5 0 6-7 12-8' },
  { path: 'rules', title: 'Rules', View: RulesPage, icon: 'M5 4 1.5 8 5 12M11 4l3.5 4-3.5 4M9 3 7 13' },
];

function Missing(): VNode {
  return <Page title="No such page" about={<a href={href('')}>Go to the overview</a>} />;
}

export function Frame({ readOnly }: { readOnly: boolean }): VNode {
  const { page, params } = useRoute();
  const status = useGet('status', {}, { everyMs: page === '' ? 1_000 : 5_000 });
  const { title, View } = PAGES.find(({ path }) => path === page) ?? { title: 'No such page', View: Missing };
  const main = useRef<HTMLElement>(null);
  const shown = useRef(page);

  // As after a real navigation, keyboards and screen readers go on from the top of the new page.
  useLayoutEffect(() => {
    document.title = `${title} · keytracker`;
    if (shown.current === page) return;
    shown.current = page;
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [page]);

  return (
    <SharedContext.Provider value={{ readOnly, status }}>
      <div class="frame">
        <button type="button" class="skip" onClick={() => main.current?.focus()}>
          Skip to the content
        </button>
        <header class="side">
          <div class="row">
            <Brand />
            {readOnly && <Badge tone="warn">Read-only</Badge>}
          </div>
          <nav aria-label="Main">
            {PAGES.map(({ path, title, icon }) => (
              <a href={href(path)} aria-current={path === page ? 'page' : undefined}>
                <svg viewBox="0 0 16 16" aria-hidden="true">
                  <path d={icon} />
                </svg>
                {title}
              </a>
            ))}
          </nav>
        </header>
        <main ref={main} tabIndex={-1}>
          <View params={params} />
        </main>
        <footer class="foot">
          <div class="small">
            {status.error && <Badge tone="bad">No status</Badge>}
            {status.data && (
              <p class="muted">
                Registry
                <br />
                <code>{status.data.registry}</code>
                <br />
                Schema <code>{status.data.schema}</code>
              </p>
            )}
          </div>
          <ThemeChoice />
          <button type="button" class="link" onClick={() => storeToken(null)}>
            Sign out
          </button>
        </footer>
      </div>
    </SharedContext.Provider>
  );
}

import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Load } from '../data/use-load.js';

export interface Pages {
  /** `undefined` on the first page. */
  cursor: string | undefined;
  trail: string[];
  go: (trail: string[]) => void;
}

/** Remembers the cursors that led to this page. Another `question` starts at the first. */
export function usePages(question: unknown): Pages {
  const key = JSON.stringify(question);
  const [state, setState] = useState({ key, trail: [] as string[] });
  const trail = state.key === key ? state.trail : [];
  return { cursor: trail.at(-1), trail, go: (next) => setState({ key, trail: next }) };
}

/** The buttons stay while a page loads, and are never `disabled`, so they keep the focus. */
export function Pager({
  pages: { trail, go },
  load,
}: {
  pages: Pages;
  load: Load<{ next: string | null }>;
}): VNode | null {
  const next = load.data?.next;
  if (trail.length === 0 && (load.data ? !next : load.error)) return null;
  return (
    <nav class="row end" aria-label="Pages">
      <span class="muted small" aria-live="polite">
        Page {trail.length + 1}
      </span>
      <button type="button" aria-disabled={trail.length === 0} onClick={() => go(trail.slice(0, -1))}>
        Previous
      </button>
      <button type="button" aria-disabled={!next} onClick={() => next && go([...trail, next])}>
        Next
      </button>
    </nav>
  );
}

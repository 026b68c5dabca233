import type { ComponentChildren, VNode } from 'preact';
import type { ApiError } from '../data/api.js';
import { useShared } from '../data/context.js';
import type { Load } from '../data/use-load.js';
import { moment } from '../text/format.js';
import { Notice } from './layout.js';

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <p class="strong">{title}</p>
      <p class="muted">{children}</p>
    </div>
  );
}

export function Loading(): VNode {
  return (
    <div class="loading" role="status" aria-label="Loading">
      <span />
      <span />
      <span />
    </div>
  );
}

export function Failed({ error, children }: { error?: ApiError; children?: ComponentChildren }): VNode | null {
  if (!error) return null;
  return (
    <Notice tone="bad">
      <p class="message">{error.message}</p>
      {children}
    </Notice>
  );
}

/** Shows the answer, or that it is on its way, or why there is none. Old figures never pass for present ones. */
export function Loaded<Data>(props: { load: Load<Data>; children: (data: Data) => ComponentChildren }): VNode {
  const { data, error, loadedAt, reload } = props.load;
  // Asking again does not mend what was typed.
  const mayPass = error && !/^(invalid|unknown)-/.test(error.code);
  return (
    <>
      <Failed error={error}>
        {loadedAt && <p>What follows is from {moment(loadedAt, { day: false })}.</p>}
        {mayPass && (
          <button type="button" onClick={reload}>
            Try again
          </button>
        )}
      </Failed>
      {data === undefined ? !error && <Loading /> : props.children(data)}
    </>
  );
}

export function ReadOnlyNote({ children }: { children: string }): VNode | null {
  return useShared().readOnly ? <Notice>This console is read-only: {children}</Notice> : null;
}

import type { Mode, Preview, Receipt } from '@keytracker/operations';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Confirm } from '../../components/confirm.js';
import { Card, Notice, Page } from '../../components/layout.js';
import { Empty, Failed, Loaded, ReadOnlyNote } from '../../components/states.js';
import { send } from '../../data/api.js';
import { useShared } from '../../data/context.js';
import { href, type PageProps } from '../../data/route.js';
import { type Action, useAction } from '../../data/use-action.js';
import { useGet, useLoad } from '../../data/use-load.js';
import { plural } from '../../text/format.js';
import { type Draft, draftFrom, inputOf } from './draft.js';
import { PreviewDetails, PreviewSummary } from './preview.js';
import { ReceiptCard } from './receipt.js';
import { TargetForm } from './target-form.js';

export function InvalidatePage({ params }: PageProps): VNode {
  // Another link starts afresh: an old receipt must not stand beside a new target.
  return <Invalidation key={params.toString()} params={params} />;
}

function Invalidation({ params }: PageProps): VNode {
  const trackers = useGet('trackers');
  const [draft, setDraft] = useState(() => draftFrom(params));
  const [confirming, setConfirming] = useState<Mode>();
  const action = useAction<Receipt>();
  const input = trackers.data ? inputOf(draft, trackers.data) : null;
  const preview = useLoad(input, () => send<Preview>('POST', 'preview', input!), { delayMs: 250 });

  const change = (changes: Partial<Draft>): void => {
    setDraft((last) => ({ ...last, ...changes }));
    action.clear();
  };
  const invalidate = (mode: Mode, everything?: true): void =>
    action.run(async () => {
      const reason = draft.reason.trim() || undefined;
      const receipt = await send<Receipt>('POST', 'invalidate', { ...input, mode, everything, reason });
      preview.reload();
      return receipt;
    });

  return (
    <Page title="Invalidate" about="See what an invalidation hits, then send it to every process.">
      <ReadOnlyNote>it can preview an invalidation, but not make one.</ReadOnlyNote>
      <Loaded load={trackers}>
        {(known) => (
          <div class="columns form-first">
            <TargetForm draft={draft} trackers={known} onChange={change} />
            <div class="stack">
              <Outcome action={action} />
              <Card title="Preview">
                {input === null ? (
                  <Empty title="Nothing to preview yet">Say what and when, and the keys that it hits show here.</Empty>
                ) : (
                  <Loaded load={preview}>
                    {(data) => (
                      <>
                        <PreviewSummary preview={data} />
                        <Buttons
                          draft={draft}
                          busy={action.busy}
                          onPress={(mode) => (data.everything ? setConfirming(mode) : invalidate(mode))}
                        />

                        <PreviewDetails preview={data} />
                      </>
                    )}
                  </Loaded>
                )}
              </Card>
            </div>
          </div>
        )}
      </Loaded>
      {confirming && preview.data && (
        <Confirm
          title={draft.app ? `Flush ${draft.app}?` : 'Empty the caches of every app?'}
          action={draft.when === 'later' ? 'Schedule the flush' : 'Flush'}
          phrase={draft.app || 'everything'}
          onConfirm={() => invalidate(confirming, true)}
          onClose={() => setConfirming(undefined)}
        >
          This drops {draft.kind === 'app' ? 'all' : 'all, or nearly all,'} that is cached:{' '}
          {plural(preview.data.keys, 'key')} at present. Each read goes to the origin until the cache has filled again.
        </Confirm>
      )}
    </Page>
  );
}

function Buttons({ draft, busy, onPress }: { draft: Draft; busy: boolean; onPress: (mode: Mode) => void }): VNode {
  const { readOnly } = useShared();
  const later = draft.when === 'later';
  const button = (mode: Mode, style: string, text: string): VNode => (
    <button type="button" class={style} disabled={readOnly} aria-disabled={busy} onClick={() => busy || onPress(mode)}>
      {text}
    </button>
  );
  return (
    <fieldset class="field">
      <legend>{later ? 'Invalidate at that time' : 'Invalidate now'}</legend>
      <div class="row">
        {draft.kind === 'app' ? (
          button('strict', 'danger', `Flush ${draft.app}…`)
        ) : (
          <>
            {button('strict', 'primary', 'These keys only')}
            {button('reference', '', 'These and everything built from them')}
          </>
        )}
      </div>
    </fieldset>
  );
}

/** Apart from the preview, so that it shows even where the form has changed meanwhile. */
function Outcome({ action: { busy, result, error } }: { action: Action<Receipt> }): VNode {
  if (busy) return <Notice>Waiting until each process has confirmed or lost its lease…</Notice>;
  if (result) return <ReceiptCard receipt={result} />;
  return (
    <Failed error={error}>
      {['no-answer', 'unavailable'].includes(error?.code ?? '') && (
        <p>
          It may have been made all the same: see the <a href={href('history')}>history</a>.
        </p>
      )}
    </Failed>
  );
}

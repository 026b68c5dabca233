import type { PlannedInvalidation, Preview } from '@keytracker/operations';
import type { VNode } from 'preact';
import { KeyTable } from '../../components/key-list.js';
import { Figure, Notes } from '../../components/layout.js';
import { Code } from '../../components/text.js';
import { count, moment } from '../../text/format.js';

/** The invalidation as the server understood it. */
export function Planned({ plan: { targets, text, apps, at } }: { plan: PlannedInvalidation }): VNode {
  return (
    <p>
      <span class="inline-list strong">
        {targets.map((target) => (
          <Code>{target}</Code>
        ))}
      </span>{' '}
      {text && (
        <>
          with the text <Code>{text.join('  ')}</Code>{' '}
        </>
      )}
      in {apps === '*' ? 'every app' : apps.join(', ')}
      {at !== null && `, on ${moment(at)}`}
    </p>
  );
}

export function PreviewSummary({ preview }: { preview: Preview }): VNode {
  const { keys, byApp, derived } = preview;
  const split = byApp.filter(({ keys }) => keys.value > 0).map(({ app, keys }) => `${count(keys)} in ${app}`);
  return (
    <>
      <Planned plan={preview} />
      <dl class="figures" aria-live="polite">
        <Figure
          label="Keys that it hits"
          value={preview.text && keys.value > 0 && keys.exact ? `up to ${count(keys)}` : count(keys)}
        >
          {split.join(', ') || (keys.exact ? 'none is known to be cached' : 'none among the keys that were read')}
        </Figure>
        {!preview.everything && (
          <Figure
            label="Built from them"
            value={derived.value > 0 && derived.exact ? `up to ${count(derived)}` : count(derived)}
          >
            entries that read other entries
          </Figure>
        )}
      </dl>
    </>
  );
}

export function PreviewDetails({ preview: { keys, sample, notes } }: { preview: Preview }): VNode {
  return (
    <>
      <Notes notes={notes} />
      {sample.length > 0 && <KeyTable keys={sample} />}
      {sample.length > 0 && sample.length < keys.value && (
        <p class="muted small">
          These are {sample.length} of {count(keys)}.
        </p>
      )}
    </>
  );
}

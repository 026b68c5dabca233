import type { AppliedRules, RuleCheck, RuleSetEntry } from '@keytracker/operations';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Confirm } from '../../components/confirm.js';
import { Select, TextField } from '../../components/fields.js';
import { Badge, Card, Notice, Page } from '../../components/layout.js';
import { Failed, ReadOnlyNote } from '../../components/states.js';
import { send } from '../../data/api.js';
import { useShared } from '../../data/context.js';
import { href, navigate } from '../../data/route.js';
import { useAction } from '../../data/use-action.js';
import { useLoad } from '../../data/use-load.js';
import { moment } from '../../text/format.js';
import { drafts, type Edit } from './drafts.js';
import { DryRun } from './dry-run.js';
import { Source } from './source.js';

const EXAMPLE = String.raw`rules:
  - name: edit-book
    when:
      method: PUT
      path: '/books/(\d+)'
    invalidate:
      - key: '/books/$1'
`;

/** `versions` has the one in force first, and is empty for a new set. */
export function Editor({ versions, onChanged }: { versions: RuleSetEntry[]; onChanged?: () => void }): VNode {
  const { readOnly } = useShared();
  const [current] = versions;
  const slot = current?.name ?? '';
  const [name, setName] = useState(slot);
  const [edit, setEdit] = useState(drafts.get(slot));
  const [removing, setRemoving] = useState(false);
  const action = useAction<AppliedRules | void>();

  const inForce: Edit = { text: current?.text ?? EXAMPLE, base: current?.version ?? 0 };
  const { text, base } = edit ?? inForce;
  const changed = text !== inForce.text;
  const check = useLoad([text], () => send<RuleCheck>('POST', 'rules/check', { text }), { delayMs: 300 });
  const path = `rules/${encodeURIComponent(name.trim())}`;

  const keep = (next?: Edit): void => {
    if (next && next.text !== inForce.text) drafts.set(slot, next);
    else drafts.delete(slot);
    setEdit(drafts.get(slot));
    action.clear();
  };
  const apply = (): void =>
    action.run(async () => {
      const applied = await send<AppliedRules>('PUT', path, { text, ifVersion: base }).finally(onChanged);
      drafts.delete(slot);
      setEdit((last) => ({ text: last?.text ?? text, base: applied.version }));
      if (!current) navigate('rules', { set: name.trim() });
      return applied;
    });
  const remove = (): void =>
    action.run(async () => {
      await send('DELETE', path);
      drafts.delete(slot);
      navigate('rules');
    });

  return (
    <Page
      title={current?.name ?? 'New rule set'}
      about={current && `Version ${current.version} is in force, since ${moment(current.appliedAt)}.`}
      actions={<a href={href('rules')}>All rule sets</a>}
    >
      <ReadOnlyNote>it can check rules and try them, but not apply them.</ReadOnlyNote>
      <div class="columns editor-first">
        <Card title="Editor" actions={current && changed && <Badge tone="warn">Not applied</Badge>}>
          {!current && <TextField label="Name" placeholder="catalog" value={name} onChange={setName} />}
          {versions.length > 1 && (
            <Select
              label="Start from"
              value={String(versions.find((version) => version.text === text)?.version ?? 'Your edit')}
              options={versions.map(({ version, appliedAt }) => [
                `${version}`,
                `Version ${version}, ${moment(appliedAt)}`,
              ])}
              onChange={(chosen) =>
                keep({ ...inForce, text: versions.find(({ version }) => `${version}` === chosen)!.text })
              }
            />
          )}
          <Source text={text} check={check} onChange={(text) => keep({ text, base })} />
          <Failed error={action.error}>
            {current && action.error?.code === 'conflict' && (
              <p>Copy your edit, discard it, and make it again on their version.</p>
            )}
          </Failed>
          {action.result && <Notice tone="good">Version {action.result.version} is in force.</Notice>}
          <div class="row">
            <button
              type="button"
              class="primary"
              disabled={readOnly || !check.data?.valid || name.trim() === '' || (current && !changed)}
              aria-disabled={action.busy}
              onClick={apply}
            >
              Apply
            </button>
            <button type="button" disabled={!changed} onClick={() => keep()}>
              Discard the edit
            </button>
            {current && (
              <button type="button" class="apart" disabled={readOnly} onClick={() => setRemoving(true)}>
                Remove…
              </button>
            )}
          </div>
        </Card>
        <DryRun text={text} />
      </div>
      {removing && (
        <Confirm
          title={`Remove ${slot}?`}
          action="Remove the set"
          onConfirm={remove}
          onClose={() => setRemoving(false)}
        >
          Its rules stop firing in every app, so the requests that they match will no longer invalidate anything.
        </Confirm>
      )}
    </Page>
  );
}

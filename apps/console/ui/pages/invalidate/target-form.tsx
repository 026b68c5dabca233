import type { TrackerSummary } from '@keytracker/operations';
import type { VNode } from 'preact';
import { AppSelect, Choice, Select, TextField } from '../../components/fields.js';
import { Card } from '../../components/layout.js';
import { ArgumentFields, paramsOf, signature } from '../../components/tracker-fields.js';
import type { Draft } from './draft.js';

const KINDS = [
  ['tracker', 'Tracker'],
  ['keys', 'Key pattern'],
  ['app', 'Whole app'],
] as const;

const WHENS = [
  ['now', 'Now'],
  ['later', 'At a time'],
] as const;

interface Props {
  draft: Draft;
  trackers: TrackerSummary[];
  onChange: (change: Partial<Draft>) => void;
}

/** No `form` element: Enter in a field must not invalidate. */
export function TargetForm({ draft, trackers, onChange }: Props): VNode {
  const names = trackers.map((tracker) => [tracker.name, signature(tracker.name, paramsOf(tracker))] as const);
  return (
    <Card title="What and when">
      <Choice label="Invalidate by" value={draft.kind} options={KINDS} onChange={(kind) => onChange({ kind })} />
      {draft.kind === 'tracker' && (
        <>
          <Select
            label="Tracker"
            value={draft.tracker}
            options={[['', trackers.length > 0 ? 'Choose a tracker' : 'None is published'], ...names]}
            onChange={(tracker) => onChange({ tracker, args: [] })}
          />
          <ArgumentFields
            params={paramsOf(trackers.find(({ name }) => name === draft.tracker))}
            args={draft.args}
            onChange={(args) => onChange({ args })}
          />
        </>
      )}
      {draft.kind === 'keys' && (
        <TextField
          label="Patterns"
          hint="One a line. * matches any text, ? one character, and a leading ! excludes."
          placeholder="/books/*"
          rows={3}
          value={draft.keys}
          onChange={(keys) => onChange({ keys })}
          code
        />
      )}
      {draft.kind === 'keys' && (
        <TextField
          label="Only with this text"
          hint="Optional, one a line. Each covers a whole value or body, so put * at both ends."
          placeholder="*SKU-42*"
          rows={2}
          value={draft.text}
          onChange={(text) => onChange({ text })}
          code
        />
      )}
      <AppSelect
        none={draft.kind === 'app' ? 'Choose an app' : undefined}
        value={draft.app}
        onChange={(app) => onChange({ app })}
      />
      <Choice label="When" value={draft.when} options={WHENS} onChange={(when) => onChange({ when })} />
      {draft.when === 'later' && (
        <TextField
          label="Date and time"
          type="datetime-local"
          hint={`In your time zone, ${Intl.DateTimeFormat().resolvedOptions().timeZone}.`}
          value={draft.at}
          onChange={(at) => onChange({ at })}
        />
      )}
      <TextField
        label="Reason"
        hint="Optional. It is kept in the history."
        value={draft.reason}
        onChange={(reason) => onChange({ reason })}
      />
    </Card>
  );
}

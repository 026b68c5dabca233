import type { TrackerSummary, TrackerVersion } from '@keytracker/operations';
import type { VNode } from 'preact';
import { TextField } from './fields.js';

type Params = TrackerVersion['params'];

const EXPECTED = { int: 'a whole number', uuid: 'a UUID', text: 'text' };

/** Those of the version that runs, or else of the newest. */
export function paramsOf(tracker: TrackerSummary | undefined): Params {
  return tracker?.versions[0]?.params ?? [];
}

export function signature(name: string, params: Params): string {
  return `${name}(${params.map((param) => param.name).join(', ')})`;
}

export function hasAllArguments(params: Params, args: readonly string[]): boolean {
  return params.every((_, index) => args[index]);
}

export function ArgumentFields(props: { params: Params; args: string[]; onChange: (args: string[]) => void }): VNode {
  const { params, args, onChange } = props;
  return (
    <>
      {params.map(({ name, type }, index) => (
        <TextField
          label={name}
          placeholder={EXPECTED[type]}
          value={args[index] ?? ''}
          onChange={(value) => onChange(params.map((_, at) => (at === index ? value : (args[at] ?? ''))))}
          code
        />
      ))}
    </>
  );
}

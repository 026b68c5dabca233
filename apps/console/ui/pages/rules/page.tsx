import type { RuleSetEntry } from '@keytracker/operations';
import type { VNode } from 'preact';
import { Actor } from '../../components/invalidations.js';
import { Page } from '../../components/layout.js';
import { Empty, Loaded } from '../../components/states.js';
import { type Column, Table } from '../../components/table.js';
import { Text, Time } from '../../components/text.js';
import { href, type PageProps } from '../../data/route.js';
import { useGet } from '../../data/use-load.js';
import { Editor } from './editor.js';

const COLUMNS: Column<RuleSetEntry>[] = [
  {
    title: 'Set',
    cell: ({ name }) => (
      <a class="strong" href={href('rules', { set: name })}>
        {name}
      </a>
    ),
  },
  { title: 'Version', kind: 'number', cell: ({ version }) => version },
  {
    title: 'Rules',
    kind: 'wide',
    cell: ({ rules }) => (
      <Text>{rules.slice(0, 5).join(', ') + (rules.length > 5 ? ` and ${rules.length - 5} more` : '')}</Text>
    ),
  },
  { title: 'Apps', kind: 'wide', cell: ({ apps }) => (apps === '*' ? 'All' : apps.join(', ')) },
  { title: 'Applied', cell: ({ appliedAt }) => <Time at={appliedAt} /> },
  { title: 'By', cell: ({ appliedBy }) => <Actor name={appliedBy} /> },
];

export function RulesPage({ params }: PageProps): VNode {
  const name = params.get('set');
  if (name !== null) return <OneSet key={name} name={name} />;
  return params.has('new') ? <Editor versions={[]} /> : <Sets />;
}

function OneSet({ name }: { name: string }): VNode {
  const versions = useGet(`rules/${encodeURIComponent(name)}/versions`);
  if (versions.data?.length) return <Editor versions={versions.data} onChanged={versions.reload} />;
  return (
    <Page title={<Text>{name}</Text>} about={<a href={href('rules')}>All rule sets</a>}>
      <Loaded load={versions}>{() => <Empty title="No such rule set">It may have been removed.</Empty>}</Loaded>
    </Page>
  );
}

function Sets(): VNode {
  const sets = useGet('rules', {}, { everyMs: 10_000 });
  return (
    <Page
      title="Rules"
      about="Which requests make which entries obsolete. Rules in an app’s own code are not listed."
      actions={
        <a class="button primary" href={href('rules', { new: true })}>
          New rule set
        </a>
      }
    >
      <div class="card">
        <Loaded load={sets}>
          {(rows) =>
            rows.length > 0 ? (
              <Table label="Rule sets" columns={COLUMNS} rows={rows} keyOf={({ name }) => name} />
            ) : (
              <Empty title="No rule sets yet">
                Write one here, or apply a file with <code>keytracker rules apply</code>.
              </Empty>
            )
          }
        </Loaded>
      </div>
    </Page>
  );
}

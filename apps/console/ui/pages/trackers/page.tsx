import type { TrackerSummary } from '@keytracker/operations';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { AppSelect, Form, TextField } from '../../components/fields.js';
import { KeyList } from '../../components/key-list.js';
import { Card, Page } from '../../components/layout.js';
import { Empty, Loaded } from '../../components/states.js';
import { Table } from '../../components/table.js';
import { Code } from '../../components/text.js';
import { ArgumentFields, hasAllArguments, paramsOf, signature } from '../../components/tracker-fields.js';
import { href, navigate, type PageProps } from '../../data/route.js';
import { useDraft } from '../../data/use-draft.js';
import { useGet } from '../../data/use-load.js';
import { Graph } from './graph.js';

/** The link names a tracker by `name` and `args`, or by a whole `id`. */
export function TrackersPage({ params }: PageProps): VNode {
  const trackers = useGet('trackers');
  const [filter, setFilter] = useState('');
  const id = params.get('id');
  const name = params.get('name') ?? id?.split('(')[0] ?? '';

  return (
    <Page title="Trackers" about="What the apps have published, and the keys that are linked to each.">
      <Loaded load={trackers}>
        {(all) => {
          const tracker = all.find((known) => known.name === name);
          return (
            <>
              <Card
                title="Parent graph"
                about="Arrows lead from parent to child. Tagging a child tags its parents too."
                actions={
                  all.length > 8 && (
                    <TextField
                      label="Find a tracker"
                      placeholder="Find a tracker"
                      value={filter}
                      onChange={setFilter}
                    />
                  )
                }
              >
                {all.length > 0 ? (
                  <Graph trackers={all} selected={name} filter={filter} />
                ) : (
                  <Empty title="No trackers are published">
                    Give the client its <code>trackers</code> option, and they show here.
                  </Empty>
                )}
              </Card>
              {(tracker || id) && <Keys key={name + id} tracker={tracker} id={id} params={params} />}
              {tracker && <Definition tracker={tracker} />}
              {!tracker && !id && all.length > 0 && (
                <Empty title={name ? `No app has published ${name}` : 'Choose a tracker'}>
                  Pick one in the graph to list its keys across apps, or <a href={href('keys')}>search for a key</a>.
                </Empty>
              )}
            </>
          );
        }}
      </Loaded>
    </Page>
  );
}

function Keys({ tracker, id, params }: PageProps & { tracker?: TrackerSummary; id: string | null }): VNode {
  const name = tracker?.name ?? '';
  const declared = paramsOf(tracker);
  const args = params.getAll('args');
  const app = params.get('app') ?? '';
  const view = id === null ? { name, args, app } : { id, app };
  const complete = id !== null || hasAllArguments(declared, args);
  const target = id === null ? { tracker: name, args } : { tracker: id, unlisted: true };

  return (
    <Card
      title={
        <>
          Keys of <Code>{id ?? (complete ? `${name}(${args.join(', ')})` : signature(name, declared))}</Code>
        </>
      }
      actions={
        complete && (
          <a class="button" href={href('invalidate', view)}>
            Invalidate…
          </a>
        )
      }
    >
      <div class="row fields">
        {id === null && declared.length > 0 && (
          <Arguments tracker={tracker} initial={args} onSubmit={(args) => navigate('trackers', { ...view, args })} />
        )}
        <AppSelect value={app} onChange={(app) => navigate('trackers', { ...view, app })} />
      </div>
      {complete ? (
        <KeyList path="keys" query={{ ...target, app }}>
          Nothing that is cached now is linked to it. Apps report their links a moment after a write.
        </KeyList>
      ) : (
        <Empty title="Which one?">Enter the arguments to list its keys.</Empty>
      )}
    </Card>
  );
}

function Arguments(props: { tracker?: TrackerSummary; initial: string[]; onSubmit: (args: string[]) => void }): VNode {
  const [args, setArgs] = useDraft(props.initial);
  const params = paramsOf(props.tracker);
  return (
    <Form class="row fields" onSubmit={() => props.onSubmit(args)}>
      <ArgumentFields params={params} args={args} onChange={setArgs} />
      <button class="primary" disabled={!hasAllArguments(params, args)}>
        List keys
      </button>
    </Form>
  );
}

function Definition({ tracker: { name, versions } }: { tracker: TrackerSummary }): VNode {
  return (
    <Card title="Definition" about={versions.length > 1 && 'The apps have published more than one version.'}>
      <Table
        label="Versions"
        rows={versions}
        columns={[
          {
            title: 'Parameters',
            kind: 'wide',
            cell: ({ params }) => (
              <Code>{`${name}(${params.map((param) => `${param.name}: ${param.type}`).join(', ')})`}</Code>
            ),
          },
          { title: 'Links', kind: 'wide', cell: ({ keys }) => (keys ? <Code>{keys.join('  ')}</Code> : 'Every key') },
          { title: 'Running in', kind: 'wide', cell: ({ runningApps }) => runningApps.join(', ') || 'No app' },
          { title: 'Published by', kind: 'wide', cell: ({ apps }) => apps.join(', ') },
        ]}
      />
    </Card>
  );
}

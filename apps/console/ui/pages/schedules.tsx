import type { ScheduleEntry } from '@keytracker/operations';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Confirm } from '../components/confirm.js';
import { Actor, Target } from '../components/invalidations.js';
import { Badge, Notice, Page } from '../components/layout.js';
import { Empty, Failed, Loaded } from '../components/states.js';
import { type Column, Table } from '../components/table.js';
import { Code, Time } from '../components/text.js';
import { send } from '../data/api.js';
import { useShared } from '../data/context.js';
import { href } from '../data/route.js';
import { useAction } from '../data/use-action.js';
import { useGet } from '../data/use-load.js';
import { duration, moment, number } from '../text/format.js';

function Targets({ schedule: { targets, size } }: { schedule: ScheduleEntry }): VNode {
  return (
    <>
      {targets.map((target) => (
        <Target of={target} />
      ))}
      {size > targets.length && <p class="muted">and {number(size - targets.length)} more</p>}
    </>
  );
}

export function SchedulesPage(): VNode {
  const { readOnly } = useShared();
  const schedules = useGet('schedules', {}, { everyMs: 3_000 });
  const [chosen, setChosen] = useState<ScheduleEntry>();
  const cancellation = useAction<unknown>();
  const cancel = ({ id }: ScheduleEntry): void =>
    cancellation.run(() => send('DELETE', `schedules/${encodeURIComponent(id)}`).finally(schedules.reload));

  const columns: Column<ScheduleEntry>[] = [
    {
      title: 'Runs',
      cell: ({ at, due }) => (
        <>
          <Time at={at} />
          <p class="muted small">
            {due ? 'when an app next runs' : `in ${duration(Math.max(0, Date.parse(at) - Date.now()))}`}
          </p>
        </>
      ),
    },
    { title: 'What and why', kind: 'wide', cell: (schedule) => <Targets schedule={schedule} /> },
    { title: 'Who', cell: ({ actor }) => <Actor name={actor} /> },
    { title: 'Made', cell: ({ createdAt }) => <Time at={createdAt} /> },
    {
      title: 'Action',
      cell: (schedule) =>
        schedule.due ? (
          <Badge tone="warn">Due</Badge>
        ) : (
          <button type="button" disabled={readOnly} onClick={() => setChosen(schedule)}>
            Cancel…
          </button>
        ),
    },
  ];

  return (
    <Page title="Schedules" about="Invalidations that wait for their time. Soonest first.">
      <Failed error={cancellation.error} />
      {cancellation.result !== undefined && <Notice tone="good">The schedule is cancelled.</Notice>}
      <div class="card">
        <Loaded load={schedules}>
          {(rows) =>
            rows.length > 0 ? (
              <Table label="Schedules" columns={columns} rows={rows} keyOf={({ id }) => id} />
            ) : (
              <Empty title="Nothing is scheduled">
                To schedule one, choose “At a time” when you <a href={href('invalidate')}>invalidate</a>.
              </Empty>
            )
          }
        </Loaded>
      </div>
      {chosen && (
        <Confirm
          title="Cancel this schedule?"
          action="Cancel the schedule"
          onConfirm={() => cancel(chosen)}
          onClose={() => setChosen(undefined)}
        >
          <Code>{chosen.targets[0]?.target ?? chosen.id}</Code>
          {chosen.size > 1 && ` and ${number(chosen.size - 1)} more`} will not be invalidated on {moment(chosen.at)}.
        </Confirm>
      )}
    </Page>
  );
}

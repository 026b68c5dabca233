import type { ProcessName, Receipt } from '@keytracker/operations';
import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { Badge, Card, Notice, type Tone } from '../../components/layout.js';
import { Table } from '../../components/table.js';
import { Code } from '../../components/text.js';
import { href } from '../../data/route.js';
import { duration, number, plural } from '../../text/format.js';
import { Planned } from './preview.js';

export function ReceiptCard({ receipt }: { receipt: Receipt }): VNode {
  const { scheduleId, position, waitedMs, confirmed, lostLease, left, mode } = receipt;
  const box = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => box.current?.focus(), []);

  const marked = (processes: ProcessName[], tone: Tone, answer: string) =>
    processes.map((process) => ({ ...process, tone, answer }));
  const answers = [
    ...marked(lostLease, 'warn', 'Lost its lease'),
    ...marked(left, 'plain', 'Closed'),
    ...marked(confirmed, 'good', 'Confirmed'),
  ];

  return (
    <div ref={box} tabIndex={-1}>
      <Card
        title={scheduleId === null ? 'Invalidated' : 'Scheduled'}
        about={`Position ${number(position)}: ${mode === 'strict' ? 'these keys only' : 'these keys and everything built from them'}.`}
        actions={
          scheduleId === null ? (
            <a href={href('history')}>See the history</a>
          ) : (
            <a href={href('schedules')}>See the schedules</a>
          )
        }
      >
        <Planned plan={receipt} />
        <Notice tone={lostLease.length > 0 ? 'warn' : 'good'}>
          {answers.length === 0
            ? 'No process that it concerns holds a lease, so there was none to wait for.'
            : `${plural(confirmed.length, 'process', 'processes')} confirmed in ${duration(waitedMs)}.`}
          {lostLease.length > 0 &&
            ` ${number(lostLease.length)} did not answer. Without a lease, a process serves no hits until it has caught up.`}
        </Notice>
        {answers.length > 0 && (
          <details open={lostLease.length > 0 || answers.length <= 8}>
            <summary>Each process’s answer</summary>
            <Table
              label="Processes"
              rows={answers}
              columns={[
                { title: 'App', cell: ({ app }) => app },
                { title: 'Process', kind: 'wide', cell: ({ host, pid }) => <Code>{`${host}:${pid}`}</Code> },
                { title: 'Answer', cell: ({ tone, answer }) => <Badge tone={tone}>{answer}</Badge> },
              ]}
            />
          </details>
        )}
      </Card>
    </div>
  );
}

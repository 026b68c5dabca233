import type { AppKey, KeyPage } from '@keytracker/operations';
import type { ComponentChildren, VNode } from 'preact';
import type { Query } from '../data/route.js';
import { useGet } from '../data/use-load.js';
import { Pager, usePages } from './pager.js';
import { Empty, Loaded } from './states.js';
import { Table } from './table.js';
import { KeyLink } from './text.js';

const PAGE_SIZE = 25;

export function KeyTable({ keys }: { keys: readonly AppKey[] }): VNode {
  return (
    <Table
      label="Keys"
      rows={keys}
      columns={[
        { title: 'App', cell: ({ app }) => app },
        { title: 'Key', kind: 'wide', cell: ({ key }) => <KeyLink name={key} /> },
      ]}
    />
  );
}

/** One page at a time. `children` says what it means that there are none. */
export function KeyList(props: { path: 'keys' | 'search'; query: Query; children: ComponentChildren }): VNode {
  const pages = usePages(props.query);
  const load = useGet(props.path, { ...props.query, limit: PAGE_SIZE, cursor: pages.cursor });

  const show = ({ keys, next }: KeyPage): VNode => {
    if (keys.length > 0) return <KeyTable keys={keys} />;
    if (next !== null)
      return <Empty title="None in this stretch">Each page reads a bounded number of keys. Next reads on.</Empty>;
    return pages.cursor ? <Empty title="No more keys" /> : <Empty title="No keys">{props.children}</Empty>;
  };
  return (
    <>
      <Loaded load={load}>{show}</Loaded>
      <Pager pages={pages} load={load} />
    </>
  );
}

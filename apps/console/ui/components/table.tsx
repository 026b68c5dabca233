import type { ComponentChildren, VNode } from 'preact';

export interface Column<Row> {
  title: string;
  cell: (row: Row) => ComponentChildren;
  /** `wide` takes the room that is left, and `number` is set to the right. */
  kind?: 'wide' | 'number';
}

interface Props<Row> {
  label: string;
  columns: readonly Column<Row>[];
  rows: readonly Row[];
  /** For rows that come and go, so that the focus stays on its row. */
  keyOf?: (row: Row) => string | number;
}

/** On a narrow screen, each row of more than two cells becomes a list of them, under their `data-title`. */
export function Table<Row>({ label, columns, rows, keyOf }: Props<Row>): VNode {
  return (
    <div class={columns.length > 2 ? 'table stacks' : 'table'}>
      <table aria-label={label}>
        <thead>
          <tr>
            {columns.map(({ title, kind }) => (
              <th scope="col" class={kind}>
                {title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr key={keyOf?.(row) ?? index}>
              {columns.map(({ title, cell, kind }) => (
                <td class={kind} data-title={title}>
                  <div>{cell(row)}</div>
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

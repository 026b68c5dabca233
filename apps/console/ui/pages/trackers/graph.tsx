import type { TrackerSummary } from '@keytracker/operations';
import type { VNode } from 'preact';
import { Empty } from '../../components/states.js';
import { paramsOf, signature } from '../../components/tracker-fields.js';
import { href } from '../../data/route.js';
import { arrange, type Family, type Placed } from './families.js';

const NODE_HEIGHT = 32;
const ROW = 46;
const GAP = 48;
const MARGIN = 4;
/** Room for the edges of a cycle, which pass below. */
const LOOP = 22;
/** The width of a character of the nodes' monospace font. */
const CHARACTER = 7.9;
const LONGEST_LABEL = 32;

interface Props {
  trackers: TrackerSummary[];
  selected: string;
}

export function Graph({ filter, ...props }: Props & { filter: string }): VNode {
  const wanted = ({ name }: Placed): boolean => name.toLowerCase().includes(filter.trim().toLowerCase());
  const families = arrange(props.trackers).filter(({ nodes }) => nodes.some(wanted));
  if (families.length === 0) return <Empty title="No tracker has such a name" />;
  return (
    <div class="graph">
      {families.map((family) => (
        <Drawing key={family.nodes[0]!.name} family={family} {...props} />
      ))}
    </div>
  );
}

function Drawing({ family: { nodes, edges }, trackers, selected }: Props & { family: Family }): VNode {
  const trackerOf = ({ name }: Placed): TrackerSummary | undefined => trackers.find((known) => known.name === name);
  const fullLabel = (node: Placed): string =>
    trackerOf(node) ? signature(node.name, paramsOf(trackerOf(node))) : node.name;
  const label = (node: Placed): string =>
    fullLabel(node).length > LONGEST_LABEL ? `${fullLabel(node).slice(0, LONGEST_LABEL - 1)}…` : fullLabel(node);

  const widths: number[] = [];
  for (const node of nodes)
    widths[node.column] = Math.max(widths[node.column] ?? 0, label(node).length * CHARACTER + 24);
  const left = ({ column }: Placed): number => widths.slice(0, column).reduce((x, width) => x + width + GAP, MARGIN);
  const right = (node: Placed): number => left(node) + widths[node.column]!;
  const middle = ({ row }: Placed): number => MARGIN + row * ROW + NODE_HEIGHT / 2;
  const goesBack = ({ parent, child }: Family['edges'][number]): boolean => parent.column >= child.column;

  const pathOf = (edge: Family['edges'][number]): string => {
    const { parent, child } = edge;
    if (goesBack(edge)) {
      const [x1, x2] = [right(parent) - 20, left(child) + 20];
      const [y1, y2] = [middle(parent) + NODE_HEIGHT / 2, middle(child) + NODE_HEIGHT / 2 + 1];
      return `M${x1},${y1}C${x1},${y1 + LOOP} ${x2},${y2 + LOOP} ${x2},${y2}m-4,6l4,-6l4,6`;
    }
    // It bends in the last gap, so that a long edge does not seem to end at a node on its way.
    const [x, y1, y2] = [left(child) - 1, middle(parent), middle(child)];
    return `M${right(parent)},${y1}H${x - GAP + 1}C${x - GAP / 2},${y1} ${x - GAP / 2},${y2} ${x - 6},${y2}h6m-6,-4l6,4l-6,4`;
  };

  return (
    <svg
      width={Math.max(...nodes.map(right)) + MARGIN}
      height={Math.max(...nodes.map(middle)) + NODE_HEIGHT / 2 + MARGIN + (edges.some(goesBack) ? LOOP : 0)}
      role="group"
      aria-label={`The family of ${nodes[0]!.name}`}
    >
      {edges.map((edge) => (
        <path class={[edge.parent.name, edge.child.name].includes(selected) ? 'edge near' : 'edge'} d={pathOf(edge)} />
      ))}
      {nodes.map((node) => {
        const parents = trackerOf(node)?.parents ?? [];
        return (
          <a
            class={trackerOf(node) ? 'node' : 'node unlisted'}
            href={href('trackers', { name: node.name })}
            aria-current={node.name === selected ? 'true' : undefined}
            aria-label={fullLabel(node) + (parents.length > 0 ? `, child of ${parents.join(' and ')}` : '')}
          >
            <rect
              x={left(node)}
              y={middle(node) - NODE_HEIGHT / 2}
              width={widths[node.column]}
              height={NODE_HEIGHT}
              rx="6"
            />
            <text x={left(node) + 12} y={middle(node) + 4.5}>
              {label(node)}
            </text>
          </a>
        );
      })}
    </svg>
  );
}

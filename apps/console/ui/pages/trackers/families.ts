export interface Placed {
  name: string;
  column: number;
  row: number;
}

/** Trackers that are joined by parents. Parents stand to the left, except where an edge closes a cycle. */
export interface Family {
  nodes: Placed[];
  edges: { parent: Placed; child: Placed }[];
}

type Graph = Map<string, readonly string[]>;

/** The largest first. A parent that no app has published gets a node too. */
export function arrange(trackers: readonly { name: string; parents: readonly string[] }[]): Family[] {
  const parents: Graph = new Map(trackers.flatMap((tracker) => tracker.parents.map((name) => [name, []] as const)));
  for (const tracker of trackers) parents.set(tracker.name, tracker.parents);
  return groupsOf(parents)
    .map((names) => place(names, parents))
    .sort((a, b) => b.nodes.length - a.nodes.length);
}

function groupsOf(parents: Graph): string[][] {
  const groups = new Map([...parents.keys()].sort().map((name) => [name, new Set([name])]));
  for (const [child, above] of parents) {
    for (const parent of above) {
      const group = groups.get(parent)!;
      for (const name of groups.get(child)!) groups.set(name, group.add(name));
    }
  }
  return [...new Set(groups.values())].map((group) => [...group].sort());
}

/** Each node hangs under its deepest parent. That makes a tree, whose leaves take one row each. */
function place(names: string[], parents: Graph): Family {
  const nodes = new Map<string, Placed>();
  const under = new Map<Placed | undefined, Placed[]>();
  const entered = new Set<string>();

  const visit = (name: string): Placed | undefined => {
    // One that was entered and is not placed yet closes a cycle.
    if (entered.has(name)) return nodes.get(name);
    entered.add(name);
    const above = parents.get(name)!.flatMap((parent) => visit(parent) ?? []);
    const [deepest] = above.sort((a, b) => b.column - a.column);
    const node = { name, column: deepest ? deepest.column + 1 : 0, row: 0 };
    nodes.set(name, node);
    under.set(deepest, [...(under.get(deepest) ?? []), node]);
    return node;
  };
  names.forEach(visit);

  let rows = 0;
  const inOrder = (node: Placed): Placed[] => {
    const children = under.get(node) ?? [];
    const below = children.flatMap(inOrder);
    node.row = children.length === 0 ? rows++ : (children[0]!.row + children.at(-1)!.row) / 2;
    return [node, ...below];
  };
  return {
    nodes: under.get(undefined)!.flatMap(inOrder),
    edges: [...nodes.values()].flatMap((child) =>
      parents.get(child.name)!.map((parent) => ({ parent: nodes.get(parent)!, child })),
    ),
  };
}

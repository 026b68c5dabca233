import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { arrange } from './families.js';

const graph = (parents: Record<string, string[]>) =>
  Object.entries(parents).map(([name, parents]) => ({ name, parents }));

test('a parent stands left of its children and between them, and strangers stand apart', () => {
  const families = arrange(graph({ Alone: [], Author: ['Catalog'], Book: ['Catalog'] }));
  expect(families.map(({ nodes }) => nodes)).toEqual([
    [
      { name: 'Catalog', column: 0, row: 0.5 },
      { name: 'Author', column: 1, row: 0 },
      { name: 'Book', column: 1, row: 1 },
    ],
    [{ name: 'Alone', column: 0, row: 0 }],
  ]);
});

test('any graph, with cycles too, has each node and edge once, and no node on another', () => {
  const name = fc.constantFrom(...'ABCDEFGHI');
  fc.assert(
    fc.property(fc.dictionary(name, fc.uniqueArray(name, { maxLength: 3 })), (parents) => {
      const families = arrange(graph(parents));
      const names = new Set([...Object.keys(parents), ...Object.values(parents).flat()]);
      expect(families.flatMap(({ nodes }) => nodes.map(({ name }) => name)).sort()).toEqual([...names].sort());
      expect(
        families.flatMap(({ edges }) => edges.map(({ parent, child }) => parent.name + child.name)).sort(),
      ).toEqual(
        Object.entries(parents)
          .flatMap(([child, above]) => above.map((parent) => parent + child))
          .sort(),
      );
      for (const { nodes } of families) {
        const near = (a) => nodes.filter((b) => a.column === b.column && Math.abs(a.row - b.row) < 1);
        expect(nodes.flatMap(near)).toEqual(nodes);
      }
    }),
  );
});

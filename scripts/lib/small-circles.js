import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

const MOST_FILES = 3;

const onDisk = new Map();

function importsIn(file, text) {
  return ts
    .preProcessFile(text)
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName }) => resolve(dirname(file), fileName.replace(/\.js$/, '.ts')));
}

function importsOf(file) {
  if (!onDisk.has(file)) onDisk.set(file, existsSync(file) ? importsIn(file, readFileSync(file, 'utf8')) : []);
  return onDisk.get(file);
}

function reachedFrom(start, next) {
  const reached = new Set([start]);
  for (const file of reached) for (const other of next(file)) reached.add(other);
  return [...reached];
}

/** An ESLint rule: at most three files may all reach each other through imports, those of types included. */
export const smallCircles = {
  create: ({ filename, sourceCode, report }) => ({
    Program(node) {
      const own = importsIn(filename, sourceCode.text);
      const imports = (file) => (file === filename ? own : importsOf(file));
      const below = reachedFrom(filename, imports);
      const circle = reachedFrom(filename, (file) => below.filter((other) => imports(other).includes(file)));
      if (circle.length <= MOST_FILES) return;
      const others = circle.slice(1).map((file) => relative(dirname(filename), file));
      report({ node, message: `This file is in an import circle of ${circle.length}, with ${others.join(', ')}` });
    },
  }),
};

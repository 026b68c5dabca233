import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { jest } from '@jest/globals';
import { transformSync } from '@swc/core';

// These two `require` an ES module. Node can do that, but Jest only from Node 24.9 on, so they get it as CommonJS.
const fromAdapter = createRequire(createRequire(import.meta.url).resolve('@nestjs/platform-fastify'));
for (const [dependent, name] of [
  ['@fastify/middie', 'path-to-regexp'],
  ['light-my-request', 'cookie'],
]) {
  const path = createRequire(fromAdapter.resolve(dependent)).resolve(name);
  jest.doMock(path, () => {
    const options = { jsc: { target: 'es2022' }, module: { type: 'commonjs' } } as const;
    const exports = {};
    new Function('exports', transformSync(readFileSync(path, 'utf8'), options).code)(exports);
    return exports;
  });
}

export const { FastifyAdapter } = await import('@nestjs/platform-fastify');
